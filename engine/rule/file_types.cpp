#include "engine/rule/file_types.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/text.h"

namespace fyke {
namespace {

struct FileType {
    std::string_view name;
    std::string_view starts;  // Any of these, which bars part.
};

constexpr FileType file_types[] = {
    {"7Z", "7-zip archive"},
    {"ARJ", "ARJ archive"},
    {"BMP", "PC bitmap"},
    {"BZ", "bzip2 compressed"},
    {"DEB", "Debian binary package"},
    {"DOCX", "Microsoft Word 2007+"},
    {"EICAR", "EICAR virus test"},
    {"ELF", "ELF "},
    {"FLAC", "FLAC audio"},
    {"FLV", "Macromedia Flash Video"},
    {"GIF", "GIF image"},
    {"GZ", "gzip compressed"},
    {"ICO", "MS Windows icon resource"},
    {"JAR", "Java archive"},
    {"JPEG", "JPEG image"},
    {"LNK", "MS Windows shortcut"},
    {"MACHO", "Mach-O "},
    {"MIDI", "Standard MIDI"},
    {"MKV", "Matroska data"},
    {"MP3", "Audio file with ID3|MPEG ADTS, layer III"},
    {"MP4", "ISO Media, MP4"},
    {"MSCAB", "Microsoft Cabinet archive"},
    {"MSCHM", "MS Windows HtmlHelp"},
    {"MSEXE", "PE32|PE Unknown|MS-DOS executable"},
    {"MSOLE2", "Composite Document File|CDFV2|OLE 2 Compound Document"},
    {"NEW_OFFICE",
     "Microsoft Word 2007+|Microsoft Excel 2007+|Microsoft PowerPoint 2007+|Microsoft OOXML"},
    {"OGG", "Ogg data"},
    {"PCAP", "pcap capture file"},
    {"PDF", "PDF document"},
    {"PNG", "PNG image"},
    {"POSIX_TAR", "POSIX tar archive"},
    {"PPTX", "Microsoft PowerPoint 2007+"},
    {"PSD", "Adobe Photoshop Image"},
    {"RAR", "RAR archive"},
    {"RIFF", "RIFF "},
    {"RPM", "RPM v"},
    {"RTF", "Rich Text Format"},
    {"SWF", "Macromedia Flash data"},
    {"TIFF", "TIFF image"},
    {"TORRENT", "BitTorrent file"},
    {"WAV", "RIFF (little-endian) data, WAVE"},
    {"WEBM", "WebM"},
    {"XLSX", "Microsoft Excel 2007+"},
    {"ZIP", "Zip archive"},
};

}  // namespace

FileCondition::MagicStarts parse_file_types(Arguments& arguments) {
    FileCondition::MagicStarts test;
    const std::string_view text = arguments.whole();
    for (const std::string_view item : split(text, " \t\"")) {
        const std::string_view name = item.substr(0, item.find(','));
        const auto versions = split(item.substr(name.size()), ",");
        const auto* type = std::ranges::find(file_types, name, &FileType::name);
        if (type == std::end(file_types))
            arguments.refuse(name, fmt::format("fyke cannot tell the file type '{}'", name),
                             "file.magic matches what libmagic says of any file");
        else if (versions.empty())
            for (const std::string_view start : split(type->starts, "|"))
                test.any_of.emplace_back(start);
        else if (name != "PDF")
            arguments.refuse(item, "only PDF has versions");
        for (const std::string_view version : versions)
            test.any_of.push_back(fmt::format("PDF document, version {}", version));
    }
    if (test.any_of.empty()) arguments.refuse(text, "file_type needs a type");
    return test;
}

}  // namespace fyke
