#pragma once

#include <node_api.h>

namespace sherd {

// Adds the calls that packages/storage/src/addon.ts declares.
void ExportCalls(napi_env env, napi_value exports);

}  // namespace sherd
