// Collation by the ICU library that is part of Node.js, whose `Intl` gives neither sort keys nor all of ICU's options.
#pragma once

#include "node-api.h"

namespace sherd {

// packages/query/src/collation/icu.ts declares these.
napi_value FindIcu(Arguments& arguments);
napi_value OpenCollator(Arguments& arguments);
napi_value Collate(Arguments& arguments);
napi_value SortKey(Arguments& arguments);

}  // namespace sherd
