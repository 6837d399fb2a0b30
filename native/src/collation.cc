#include "collation.h"

#include <dlfcn.h>

#include <mutex>
#include <string>
#include <vector>

namespace sherd {
namespace {

// Node ships no headers for ICU. These are the stable C functions of unicode/ucol.h; a status above zero is a failure.
struct Icu {
  void* (*open)(const char* locale, int* status);
  void (*close)(void* collator);
  int (*compare)(const void* collator, const char16_t* a, int32_t a_length, const char16_t* b, int32_t b_length);
  int32_t (*sort_key)(const void* collator, const char16_t* text, int32_t length, uint8_t* key, int32_t capacity);
} icu;

bool HasIcu() { return icu.open && icu.close && icu.compare && icu.sort_key; }

// ICU's symbols end in its major version, unless it was built without renaming.
template <typename Function>
void FindSymbol(Function& function, const std::string& name, uint64_t major) {
  void* symbol = dlsym(RTLD_DEFAULT, (name + "_" + std::to_string(major)).c_str());
  function = reinterpret_cast<Function>(symbol ? symbol : dlsym(RTLD_DEFAULT, name.c_str()));
}

const void* NextCollator(Arguments& arguments) {
  void* collator = nullptr;
  Require(napi_get_value_external(arguments.env, arguments.Next(), &collator) == napi_ok, "Expected a collator");
  return collator;
}

// A string argument as UTF-16. Only a long one is allocated.
class Utf16Text {
 public:
  explicit Utf16Text(Arguments& arguments) {
    const napi_env env = arguments.env;
    const napi_value value = arguments.Next();
    Require(napi_get_value_string_utf16(env, value, short_, kShortLength, &length_) == napi_ok, "Expected a string");
    if (length_ < kShortLength - 1) return;
    Check(napi_get_value_string_utf16(env, value, nullptr, 0, &length_));
    long_.resize(length_ + 1);
    Check(napi_get_value_string_utf16(env, value, long_.data(), long_.size(), &length_));
  }

  const char16_t* data() const { return long_.empty() ? short_ : long_.data(); }
  int32_t length() const { return static_cast<int32_t>(length_); }

 private:
  static constexpr size_t kShortLength = 256;
  char16_t short_[kShortLength];
  std::vector<char16_t> long_;
  size_t length_ = 0;
};

}  // namespace

napi_value FindIcu(Arguments& arguments) {
  const uint64_t major = arguments.Integer(1, 9999);
  static std::once_flag once;
  std::call_once(once, [major] {
    FindSymbol(icu.open, "ucol_open", major);
    FindSymbol(icu.close, "ucol_close", major);
    FindSymbol(icu.compare, "ucol_strcoll", major);
    FindSymbol(icu.sort_key, "ucol_getSortKey", major);
  });
  return ToBoolean(arguments.env, HasIcu());
}

napi_value OpenCollator(Arguments& arguments) {
  Require(HasIcu(), "ICU was not found");
  int status = 0;
  void* collator = icu.open(arguments.String().c_str(), &status);
  Require(status <= 0, "ICU cannot open this collation");
  napi_value value;
  Check(napi_create_external(
      arguments.env, collator, [](napi_env, void* closing, void*) { icu.close(closing); }, nullptr, &value));
  return value;
}

napi_value Collate(Arguments& arguments) {
  const void* collator = NextCollator(arguments);
  const Utf16Text a(arguments), b(arguments);
  napi_value order;
  Check(napi_create_int32(arguments.env, icu.compare(collator, a.data(), a.length(), b.data(), b.length()), &order));
  return order;
}

// Each byte of ICU's key becomes the character one above it, as Sherd's keys would have to escape the byte 1.
napi_value SortKey(Arguments& arguments) {
  const void* collator = NextCollator(arguments);
  const Utf16Text text(arguments);
  std::vector<uint8_t> key(2 * text.length() + 32);
  const auto write = [&] { return icu.sort_key(collator, text.data(), text.length(), key.data(), key.size()); };
  const size_t size = write();
  Require(size > 0, "ICU cannot make this sort key");
  if (size > key.size()) {
    key.resize(size);
    write();
  }
  std::u16string characters(size - 1, u'\0');
  for (size_t i = 0; i < characters.size(); i++) characters[i] = key[i] + 1;
  napi_value value;
  Check(napi_create_string_utf16(arguments.env, characters.data(), characters.size(), &value));
  return value;
}

}  // namespace sherd
