// A row of the cells of Kawanaka, Wakabayashi and Nagayama's "String Matching Hardware for a
// Subclass of Regular Expressions" (its Figure 3). A cell reads only its left neighbour, and at each
// step the text moves on by a cell. Bit c of every vector belongs to cell c, so that a simulator
// steps the row in one operation.
//
// A slot of text is a byte, and above it one of these kinds:
//   0 empty    1 a job's first byte, which starts its buffer    2 the same after a cut    3 any other
module fyke_systolic_row #(
  parameter int Cells = 1
) (
  input  logic clk_i, load_i, step_i,
  input  logic clear_i,  // This step empties the row.

  // Both are what the cell on the left holds. A setting is, from its top bit down:
  //   reports; starts after a cut, at the buffer's start, anywhere; ignores case;
  //   repeats; may be skipped; takes any byte; takes all but its character; the character
  input  logic [16:0] setting_i, output logic [16:0] setting_o,
  input  logic [9:0] slot_i, output logic [9:0] slot_o,
  input  logic enable_i, output logic enable_o,

  input  logic [9:0] newest_slot_i,  // Taken instead of slot_i, if a concatenation begins the row.
  output logic [Cells-1:0] hits_o    // A match ends just before the slot that this cell holds.
);
  logic [Cells-1:0] reports, at_cut, at_edge, anywhere, caseless, repeats, skips, any, negated;
  logic [Cells-1:0] first, started, differs, live, kept, e, e_q, e1_q, e2;
  logic [Cells:0] enables;
  logic [9:0] slot;

  for (genvar b = 0; b < 17; b++) begin : g_setting
    logic [Cells-1:0] d, q;
    assign {setting_o[b], d} = {q, setting_i[b]};
    always_ff @(posedge clk_i) if (load_i) q <= d;
  end
  assign negated = g_setting[8].q;
  assign any = g_setting[9].q;
  assign skips = g_setting[10].q;
  assign repeats = g_setting[11].q;
  assign caseless = g_setting[12].q;
  assign anywhere = g_setting[13].q;
  assign at_edge = g_setting[14].q;
  assign at_cut = g_setting[15].q;
  assign reports = g_setting[16].q;
  assign first = at_edge | at_cut;

  // Gates, and not the flip-flops' reset: on an ECP5 eight flip-flops share one, so that a reset
  // for each row would leave no way to place a full part.
  assign kept = ~{Cells{clear_i}};

  assign slot = first[0] ? newest_slot_i : slot_i;
  for (genvar b = 0; b < 8; b++) begin : g_byte
    logic [Cells-1:0] d, q, wrong;
    assign {slot_o[b], d} = {q, slot[b]};
    always_ff @(posedge clk_i) if (step_i) q <= d;
    assign wrong = q ^ g_setting[b].q;
  end
  for (genvar b = 0; b < 2; b++) begin : g_kind
    logic [Cells-1:0] d, q;
    assign {slot_o[8+b], d} = {q, slot[8+b]};
    always_ff @(posedge clk_i) if (step_i) q <= d & kept;
  end

  // Bit 5 is all that tells the two cases of a letter apart.
  assign differs = g_byte[0].wrong | g_byte[1].wrong | g_byte[2].wrong | g_byte[3].wrong |
                   g_byte[4].wrong | g_byte[5].wrong & ~caseless | g_byte[6].wrong |
                   g_byte[7].wrong;
  assign live = g_kind[0].q | g_kind[1].q;
  assign started = g_kind[0].d & ~g_kind[1].d & at_edge | ~g_kind[0].d & g_kind[1].d & at_cut |
                   g_kind[0].d & g_kind[1].d & anywhere;

  assign e = e_q | e1_q & repeats;  // The second term is the paper's E0.
  assign e2 = e1_q | e_q & skips;
  assign enables = {e2, enable_i};
  assign enable_o = enables[Cells];
  assign hits_o = e2 & reports;

  always_ff @(posedge clk_i)
    if (step_i) begin
      e_q  <= kept & (started | enables[Cells-1:0] & ~first);
      e1_q <= kept & e & live & (any | ~(differs ^ negated));
    end
endmodule
