// A self-checking test bench. It plays the jobs of bench.txt into fyke_simulation, with both
// streams stalling at random, and holds the hits to those that fyke's software found. It prints
// PASS, or stops with $fatal. In the circuit's folder:
//
//     $ verilator --binary -f bench.f --top-module fyke_bench && obj_dir/Vfyke_bench
module fyke_bench;
  localparam int Patience = 1 << 20;  // Clocks with no word moving.
  localparam int Inside = 1, BufferEdge = 2;

  logic aclk = 1'b0, aresetn = 1'b0;
  logic s_axis_tvalid = 1'b0, s_axis_tready, m_axis_tvalid, m_axis_tready = 1'b0, m_axis_tlast;
  logic [63:0] s_axis_tdata, m_axis_tdata;
  logic s_axil_awvalid = 1'b0, s_axil_awready, s_axil_wvalid = 1'b0, s_axil_wready;
  logic s_axil_arvalid = 1'b0, s_axil_arready, s_axil_bvalid, s_axil_rvalid;
  logic s_axil_bready = 1'b1, s_axil_rready = 1'b1;
  logic [7:0] s_axil_awaddr, s_axil_araddr;
  logic [31:0] s_axil_wdata, s_axil_rdata;
  logic [1:0] s_axil_bresp, s_axil_rresp;

  fyke_simulation u_circuit (.*);

  initial forever #5 aclk = !aclk;

  typedef struct packed {int accept_bit, skew, pattern, where, delay;} accept_t;
  typedef struct packed {bit [15:0] job; bit [23:0] pattern, offset;} hit_t;

  logic [127:0] identity;
  bit           finds_starts;
  logic [31:0]  load_words[$];
  accept_t      accepts[$];
  logic [63:0]  words[$];
  int           lengths[$];
  bit           is_missing[hit_t];  // Has every hit that may come; 1 for those that still must.

  int jobs_closed = 0, records = 0, quiet_clocks = 0;
  bit is_sending = 1'b0, was_taken = 1'b0;

  task automatic read_vectors();
    int file, a, b, c, d, e, unused_count;
    string kind;
    logic [127:0] value;
    file = $fopen("bench.txt", "r");
    if (file == 0) $fatal(1, "cannot read bench.txt");
    while ($fscanf(file, "%s", kind) == 1) begin
      if (kind == "accept") begin
        unused_count = $fscanf(file, "%d %d %d %d %d", a, b, c, d, e);
        accepts.push_back({a, b, c, d, e});
      end else if (kind == "must" || kind == "may") begin
        unused_count = $fscanf(file, "%d %d %d", a, b, c);
        is_missing[{16'(a), 24'(b), 24'(c)}] = kind == "must";
      end else begin
        unused_count = $fscanf(file, "%h", value);
        if (kind == "identity") identity = value;
        if (kind == "starts") finds_starts = value[0];
        if (kind == "load") load_words.push_back(value[31:0]);
        if (kind == "job") lengths.push_back(int'(value[23:0]));
        if (kind == "job" || kind == "bytes") words.push_back(value[63:0]);
      end
    end
    $fclose(file);
  endtask

  // Both start and end at a falling edge, where the circuit's outputs are steady.
  task automatic write_register(input logic [7:0] address, input logic [31:0] value);
    {s_axil_awvalid, s_axil_wvalid, s_axil_awaddr, s_axil_wdata} = {2'b11, address, value};
    while (!(s_axil_awready && s_axil_wready)) @(negedge aclk);
    @(negedge aclk) {s_axil_awvalid, s_axil_wvalid} = 2'b00;
    if (!s_axil_bvalid || s_axil_bresp != 2'b00) $fatal(1, "no answer to a write of %h", address);
  endtask

  task automatic expect_register(input logic [7:0] address, input logic [31:0] value);
    {s_axil_arvalid, s_axil_araddr} = {1'b1, address};
    while (!s_axil_arready) @(negedge aclk);
    @(negedge aclk) s_axil_arvalid = 1'b0;
    if (!s_axil_rvalid || s_axil_rresp != 2'b00 || s_axil_rdata != value)
      $fatal(1, "register %h reads %h, not %h", address, s_axil_rdata, value);
  endtask

  // Every job is a whole buffer. Only the exact patterns are among `accepts`.
  task automatic check_hit(input int job, input int accept_bit, input int beat);
    for (int i = 0; i < accepts.size(); i++) begin
      accept_t accept;
      hit_t hit;
      int consumed, offset;
      accept   = accepts[i];
      consumed = finds_starts ? lengths[job] - beat : beat + 1 - accept.skew;
      offset   = finds_starts ? beat + accept.delay : consumed - accept.delay;
      hit      = {16'(job), 24'(accept.pattern), 24'(offset)};
      if (accept.accept_bit == accept_bit &&
          (accept.where & (consumed == lengths[job] ? BufferEdge : Inside)) != 0) begin
        if (is_missing.exists(hit) == 0)
          $fatal(1, "job %0d: pattern %0d does not match at %0d", job, accept.pattern, offset);
        is_missing[hit] = 1'b0;
      end
    end
  endtask

  task automatic check_record(input logic [63:0] record);
    if (int'(record[63:48]) != jobs_closed) $fatal(1, "record %h is out of turn", record);
    if (m_axis_tlast != (record[47] && jobs_closed == lengths.size() - 1))
      $fatal(1, "TLAST is wrong at record %h", record);
    if (record[47]) begin
      jobs_closed++;
    end else begin
      records++;
      check_hit(jobs_closed, int'(record[46:24]), int'(record[23:0]));
    end
  endtask

  // What is set at a falling edge, and what then shows, says what moves at the rising one.
  initial begin
    forever begin
      @(negedge aclk);
      if (was_taken) s_axis_tvalid = 1'b0;
      if (is_sending && !s_axis_tvalid && words.size() > 0 && $urandom % 8 == 0) begin
        s_axis_tvalid = 1'b1;
        s_axis_tdata  = words.pop_front();
      end
      was_taken     = s_axis_tvalid && s_axis_tready;
      m_axis_tready = is_sending && $urandom % 2 == 0;
      if (m_axis_tvalid && m_axis_tready) check_record(m_axis_tdata);
      quiet_clocks = was_taken || (m_axis_tvalid && m_axis_tready) ? 0 : quiet_clocks + 1;
      if (quiet_clocks > Patience) $fatal(1, "the circuit stopped answering");
    end
  end

  initial begin
    hit_t hit;
    hit = '0;
    read_vectors();
    repeat (4) @(negedge aclk);
    aresetn = 1'b1;
    expect_register(8'h00, "fyke");
    for (int i = 0; i < 4; i++) expect_register(8'(16 + 4 * i), identity[127-32*i-:32]);
    for (int i = 0; i < load_words.size(); i++) write_register(8'h20, load_words[i]);

    is_sending = 1'b1;
    while (jobs_closed < lengths.size()) @(negedge aclk);
    expect_register(8'h40, lengths.size());
    expect_register(8'h44, lengths.sum());
    expect_register(8'h48, records);
    expect_register(8'h4c, 0);
    for (int more = is_missing.first(hit); more != 0; more = is_missing.next(hit))
      if (is_missing[hit])
        $fatal(1, "job %0d: pattern %0d was missed at %0d", hit.job, hit.pattern, hit.offset);
    $display("PASS: %0d jobs, %0d hits", jobs_closed, records);
    $finish;
  end
endmodule
