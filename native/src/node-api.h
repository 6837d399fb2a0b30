// The edge between JavaScript and C++: checked arguments, errors, and work on the thread pool.
#pragma once

#include <leveldb/slice.h>
#include <node_api.h>

#include <cmath>
#include <optional>

#include "open-store.h"

namespace sherd {

inline void Require(bool condition, const char* message) {
  if (!condition) throw Failure{"ERR_INVALID_ARG_VALUE", message};
}

inline void Check(napi_status status) {
  if (status != napi_ok) throw Failure{"ERR_NODE_API", "A Node-API call failed"};
}

// Valid until JavaScript runs again, which could detach or shrink the memory.
inline leveldb::Slice BytesOf(napi_env env, napi_value value) {
  bool is_buffer = false;
  Check(napi_is_buffer(env, value, &is_buffer));
  Require(is_buffer, "Expected a Buffer");
  void* data = nullptr;
  size_t size = 0;
  Check(napi_get_buffer_info(env, value, &data, &size));
  return size == 0 ? leveldb::Slice() : leveldb::Slice(static_cast<const char*>(data), size);
}

inline napi_value ToNumber(napi_env env, double number) {
  napi_value value;
  Check(napi_create_double(env, number, &value));
  return value;
}

inline napi_value ToBoolean(napi_env env, bool flag) {
  napi_value value;
  Check(napi_get_boolean(env, flag, &value));
  return value;
}

inline napi_value ToBuffer(napi_env env, const char* data, size_t size) {
  napi_value value;
  Check(napi_create_buffer_copy(env, size, data, nullptr, &value));
  return value;
}

inline napi_value ToError(napi_env env, const Failure& failure) {
  napi_value code = nullptr, message = nullptr, error = nullptr;
  napi_create_string_utf8(env, failure.code, NAPI_AUTO_LENGTH, &code);
  napi_create_string_utf8(env, failure.message.data(), failure.message.size(), &message);
  napi_create_error(env, code, message, &error);
  return error;
}

// Runs `action` and gives back what it threw, since no exception may reach Node.
template <typename Action>
std::optional<Failure> Attempt(Action action) {
  try {
    action();
    return std::nullopt;
  } catch (const Failure& failure) {
    return failure;
  } catch (const std::exception& exception) {
    return Failure{"ERR_NATIVE", exception.what()};
  }
}

// A call's arguments, taken in order. A missing one is `undefined`, and fails its check.
class Arguments {
 public:
  Arguments(napi_env env, napi_callback_info info) : env(env) {
    size_t count = kMaxCount;
    Check(napi_get_cb_info(env, info, &count, values_, nullptr, nullptr));
  }

  napi_value Next() { return values_[next_++]; }
  leveldb::Slice Bytes() { return BytesOf(env, Next()); }

  uint64_t Integer(uint64_t min, uint64_t max) {
    double number = 0;
    Require(napi_get_value_double(env, Next(), &number) == napi_ok, "Expected a number");
    Require(number >= min && number <= max && number == std::floor(number), "A number is out of range");
    return static_cast<uint64_t>(number);
  }

  bool Boolean() {
    bool flag = false;
    Require(napi_get_value_bool(env, Next(), &flag) == napi_ok, "Expected a boolean");
    return flag;
  }

  std::string String() {
    const napi_value value = Next();
    size_t size = 0;
    Require(napi_get_value_string_utf8(env, value, nullptr, 0, &size) == napi_ok, "Expected a string");
    std::string text(size, '\0');
    Check(napi_get_value_string_utf8(env, value, text.data(), size + 1, &size));
    return text;
  }

  const napi_env env;

 private:
  static constexpr size_t kMaxCount = 11;
  napi_value values_[kMaxCount];
  size_t next_ = 0;
};

// Makes a Node-API callback of a function that may throw. Null stands for `undefined`.
template <napi_value (*Function)(Arguments&)>
napi_value Callback(napi_env env, napi_callback_info info) {
  napi_value result = nullptr;
  const auto failure = Attempt([&] {
    Arguments arguments(env, info);
    result = Function(arguments);
  });
  if (failure) napi_throw(env, ToError(env, *failure));
  return result;
}

// Work for the thread pool. It owns all that it reads, so nothing JavaScript does meanwhile can harm it.
class Job {
 public:
  virtual ~Job() = default;

  // Gives the promise of the job's result.
  static napi_value Start(napi_env env, std::unique_ptr<Job> job) {
    napi_value name, promise;
    Check(napi_create_string_latin1(env, "sherd.storage", NAPI_AUTO_LENGTH, &name));
    Check(napi_create_promise(env, &job->deferred_, &promise));
    Check(napi_create_async_work(env, nullptr, name, Execute, Complete, job.get(), &job->work_));
    Check(napi_queue_async_work(env, job->work_));
    job.release();
    return promise;
  }

 private:
  virtual void Run() = 0;
  virtual napi_value Result(napi_env env) = 0;

  static void Execute(napi_env, void* data) {
    Job* job = static_cast<Job*>(data);
    job->failure_ = Attempt([job] { job->Run(); });
  }

  static void Complete(napi_env env, napi_status status, void* data) {
    const std::unique_ptr<Job> job(static_cast<Job*>(data));
    napi_value result = nullptr;
    if (!job->failure_) {
      job->failure_ = Attempt([&] {
        Check(status);
        result = job->Result(env);
      });
    }
    if (job->failure_) {
      napi_reject_deferred(env, job->deferred_, ToError(env, *job->failure_));
    } else {
      napi_resolve_deferred(env, job->deferred_, result);
    }
    napi_delete_async_work(env, job->work_);
  }

  napi_deferred deferred_ = nullptr;
  napi_async_work work_ = nullptr;
  std::optional<Failure> failure_;
};

}  // namespace sherd
