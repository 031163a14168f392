#include <gtest/gtest.h>

#include "tests/support/exchanges.h"

namespace fyke::testing::modbus_test {
namespace {

using namespace exchanges;

std::string adu(const char* unit_function_data) {
    return hex("0001 0000") + big(hex(unit_function_data).size(), 2) + hex(unit_function_data);
}

Packets asked(const char* unit_function_data) { return over_tcp(502, {adu(unit_function_data)}); }

std::vector<Example> examples() {
    const Packets reads_ten_coils = asked("0a 01 0063 000a");
    const Packets writes_two = asked("01 10 01f2 0002 04 0001 00c9");
    const Packets reads_and_writes = asked("01 17 0000 0001 0009 0001 02 0007");
    return {
        {"modbus:unit 10;", reads_ten_coils, over_tcp(502, {adu("01 07"), adu("0a 07 00")})},
        {"modbus: unit 9<>11, function 1;", reads_ten_coils, asked("0b 01 0000 0001")},
        {"modbus:function 8, subfunction 4;", asked("01 08 0004 0000"), asked("01 08 0001 0000")},
        {"modbus:function reserved;", asked("01 08 0005 0000"), asked("01 08 0004 0000")},
        {"modbus:function !public;", asked("01 41"), asked("01 12")},
        {"modbus:function assigned;", asked("01 2b 0e"), asked("01 5a")},
        {"modbus:access read;", reads_ten_coils, writes_two},
        {R"(modbus:"access write coils";)", asked("01 05 0000 ff00"), writes_two},
        {"modbus:access read coils, address 109;", reads_ten_coils, asked("0a 01 0063 0009")},
        {"modbus:access read, address <101;", reads_ten_coils, asked("0a 01 0064 0009")},
        {"modbus:access read, address 101<>103;", reads_ten_coils, asked("0a 01 0066 0009")},
        {"modbus:access read holding, address 1;", reads_and_writes, asked("01 04 0000 0001")},
        {"modbus:access write holding, address 10, value 7;", reads_and_writes,
         asked("01 06 0009 0008")},
        {"modbus:access write holding, address 500, value >200;", writes_two,
         asked("01 10 01f2 0002 04 00c9 0001")},
        {"modbus:access write coils, address 10, value 1;", asked("01 0f 0000 000a 02 0002"),
         asked("01 0f 0000 000a 02 ff01")},
    };
}

const KeywordExamples of_modbus(examples);

TEST(Modbus, NoSegmentationChangesARequest) {
    EXPECT_EQ(
        sids_for_any_cut(
            "alert modbus any any -> any any (modbus:access write, address 2, value 5; sid:1;)",
            {adu("01 06 0001 0004") + adu("01 06 0001 0005"), adu("01 06 0001 0005")}, 502),
        Sids{1});
}

TEST(Modbus, RefusesSettingsThatMeanNothing) {
    for (const std::string settings :
         {"", "unit", "function 0", "function often", "function 1, access read",
          "function user, subfunction 1", "access write input", "access read, address 1, value 1",
          "access write, address >1, value 1", "access write, value 1", "access read, address !1"})
        EXPECT_EQ(load_text("alert modbus any any -> any any (modbus:" + settings + "; sid:1;)")
                      .skipped.size(),
                  1)
            << settings;
}

}  // namespace
}  // namespace fyke::testing::modbus_test
