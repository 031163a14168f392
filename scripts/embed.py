"""usage: embed.py ROOT OUTPUT DEPFILE
Writes the C++ that puts the hand-written RTL, and the wrapper of a Verilated model, into fyke."""
import sys
from pathlib import Path

root, output, depfile = (Path(argument).resolve() for argument in sys.argv[1:])
files = sorted({*root.glob("fpga_rtl/**/*.sv"), *root.glob("fpga_rtl/boards/*"),
                *root.glob("daemon/devices/model/*"), *root.glob("daemon/inspect/view/page/*")})
rows = "".join(f'    {{"{path.name}", R"embedded({path.read_text()})embedded"}},\n'
               for path in files)
output.write_text(f"""#include "daemon/devices/embedded.h"

namespace fyke {{

constexpr EmbeddedFile files[] = {{
{rows}}};

std::span<const EmbeddedFile> embedded_files() {{ return files; }}

}}  // namespace fyke
""")

# With their folders, so that a new file is noticed.
inputs = sorted({*files, *(path.parent for path in files), root / "fpga_rtl"})
depfile.write_text(f"{sys.argv[2]}: " + " ".join(str(path).replace(" ", "\\ ") for path in inputs))
