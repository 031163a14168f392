// The other readings of an answer that does not start as HTTP/1 says. To some clients it is all
// body, until the connection closes. Others look on for a status line.
#pragma once

#include "engine/protocol/http/body.h"

namespace fyke {

class HeadlessAnswer {
public:
    // A rule alerts once for these readings and for the usual one, which is `transaction`.
    HeadlessAnswer(TransactionId transaction, MessageRef<> request, ParserContext& context);

    // For when the usual reading has taken a first line such as `ICY 200 OK` for the status line.
    // `rest` is what follows that head in the segment.
    void look_on(Pooled<Parser> (*make)(Pool&), Bytes rest, ParserContext& context);

    void feed(Bytes bytes, ParserContext& context);
    void own();
    void pause(ParserContext& context);
    void gap(std::int64_t count, ParserContext& context);
    void close(ParserContext& context);

private:
    template <typename Call>
    void tell_parser(ParserContext& context, Call call);

    MessageRef<HttpMessage> head_;
    TxUpdate model_;
    HttpBody body_;
    Pooled<Parser> parser_;
};

}  // namespace fyke
