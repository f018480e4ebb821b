// Runs Dargon code inside a C program. This file is generated from the crate `dargon-c` by its tests.
//
// A function that can fail returns NULL, or an error for `dargon_error_free`. Text is UTF-8. A builder and its script
// belong to one thread.

#ifndef DARGON_H
#define DARGON_H

#include <stddef.h>
#include <stdint.h>

typedef enum DargonErrorKind {
  // A pointer is NULL, a text is not UTF-8, or a value is malformed.
  DARGON_ERROR_MISUSE = 1,
  // The source has errors.
  DARGON_ERROR_COMPILE,
  // The module file is refused.
  DARGON_ERROR_LOAD,
  // There is no such function, or a value does not fit its type.
  DARGON_ERROR_MISMATCH,
  // The script threw an error.
  DARGON_ERROR_THROWN,
  // The script has a bug, or a host function failed.
  DARGON_ERROR_FAULT,
  // The script called `os.exit`.
  DARGON_ERROR_EXIT,
  DARGON_ERROR_STEP_LIMIT,
  DARGON_ERROR_MEMORY_LIMIT,
  DARGON_ERROR_DEPTH_LIMIT,
  DARGON_ERROR_TIME_LIMIT,
  // The library has a bug.
  DARGON_ERROR_INTERNAL,
} DargonErrorKind;

// Which fields of a `DargonValue` count.
typedef enum DargonKind {
  // `none`, or the result of a function that has none.
  DARGON_NONE,
  // `integer` is 0 or 1.
  DARGON_BOOL,
  // `integer` is the code point.
  DARGON_CHAR,
  // `integer`.
  DARGON_INT,
  // `integer`, cast to `uint64_t`. A script's number comes as this only if it is above `INT64_MAX`.
  DARGON_UINT,
  // `real`.
  DARGON_REAL,
  // `count` bytes at `text`: a string, or an enum's member. The library's own texts have a 0 after those.
  DARGON_TEXT,
  // `count` values at `items`: an array or a tuple.
  DARGON_ARRAY,
  // `count` pairs at `items`, each a key and then its value: a map, or a record by the names of its fields.
  DARGON_MAP,
} DargonKind;

// Says what a script may use. By default that is no file, network, process or environment, and there are no limits.
typedef struct DargonBuilder DargonBuilder;

// One call of a host function. It lasts until that returns.
typedef struct DargonCall DargonCall;

// A program with a VM of its own, which keeps its top-level variables between calls. It stays usable after any error.
typedef struct DargonScript DargonScript;

// Why a function has failed.
typedef struct DargonError {
  enum DargonErrorKind kind;
  // What the script gave to `os.exit`, or else 0.
  int32_t exit_status;
  const char *message;
  // The `kind` field of an error that the script threw, or else empty.
  const char *thrown_kind;
  // A line of `PATH:LINE:COLUMN` for where it happened, and one for each call that led there.
  const char *trace;
} DargonError;

// A value on its way to a script or from one. The library copies those that it is given.
typedef struct DargonValue {
  // A `DargonKind`.
  uint32_t kind;
  int64_t integer;
  double real;
  const char *text;
  const struct DargonValue *items;
  size_t count;
} DargonValue;

// A host function. It gives its result with `dargon_return`, or fails with `dargon_throw`. The arguments last until it
// returns. It may use `dargon_call`, and must not leave by `longjmp` or an exception.
typedef void (*DargonFunction)(struct DargonCall *call,
                               const struct DargonValue *arguments,
                               size_t count,
                               void *data);

// What each call of a script may use. 0 is no limit.
typedef struct DargonLimits {
  // A step is a call, a pass of a loop, or a stretch of a long built-in operation.
  uint64_t steps;
  // In bytes.
  size_t memory;
  // How many calls may be under way.
  uint64_t depth;
  uint64_t milliseconds;
} DargonLimits;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// `dargon_compile`, `dargon_load` or `dargon_builder_free` frees it.
struct DargonBuilder *dargon_builder_new(void);

// Frees a builder that is to make no script.
//
// # Safety
// It is NULL, or is a builder that is not used again.
void dargon_builder_free(struct DargonBuilder *builder);

// Adds Dargon source to the module `host`, such as the records that its functions take.
//
// # Safety
// Each pointer is NULL or valid.
struct DargonError *dargon_declare(struct DargonBuilder *builder, const char *source);

// Adds a function to the module `host`. `signature` is its declaration without a body, such as `fun half(int n : int!)`.
//
// # Safety
// Each pointer is NULL or valid. `function` can be called with `data` until the script is freed.
struct DargonError *dargon_function(struct DargonBuilder *builder,
                                    const char *signature,
                                    DargonFunction function,
                                    void *data);

// Bounds what the script takes when it runs.
//
// # Safety
// The pointer is NULL or valid.
struct DargonError *dargon_limits(struct DargonBuilder *builder, struct DargonLimits limits);

// Lets the script reach files, the network, processes and the environment, with all the rights of this process.
//
// # Safety
// The pointer is NULL or valid.
struct DargonError *dargon_allow_system(struct DargonBuilder *builder);

// Copies a value as the result of a host function. If it is malformed, the function fails.
//
// # Safety
// The call is NULL or under way, and the value's pointers are NULL or valid.
void dargon_return(struct DargonCall *call, struct DargonValue value);

// Makes a host function fail once it returns. That is an error of the kind `host` if its result is a `T!`, and is
// otherwise a fault.
//
// # Safety
// The call is NULL or under way, and the message is NULL or valid.
void dargon_throw(struct DargonCall *call,
                  const char *message);

// Frees an error and its texts.
//
// # Safety
// It is NULL, or came from this library and is not used again.
void dargon_error_free(struct DargonError *error);

// Compiles source, which messages call `path`. It frees the builder either way, and on failure `*script` is NULL.
//
// # Safety
// Each pointer is NULL or valid, and the builder is not used again.
struct DargonError *dargon_compile(struct DargonBuilder *builder,
                                   const char *path,
                                   const char *source,
                                   struct DargonScript **script);

// Like `dargon_compile`, for the bytes of a `.dgm` file, which need not be trusted.
//
// # Safety
// Each pointer is NULL or valid, and the builder is not used again.
struct DargonError *dargon_load(struct DargonBuilder *builder,
                                const uint8_t *bytes,
                                size_t count,
                                struct DargonScript **script);

// Runs the top-level code, if that has not happened yet.
//
// # Safety
// The pointer is NULL or valid.
struct DargonError *dargon_run(struct DargonScript *script);

// Calls a function that the script exports, after `dargon_run`. `*result` is for `dargon_value_free`, and on failure
// is `DARGON_NONE`. `result` may be NULL.
//
// # Safety
// Each pointer is NULL or valid, and so are those in the arguments.
struct DargonError *dargon_call(struct DargonScript *script,
                                const char *name,
                                const struct DargonValue *arguments,
                                size_t count,
                                struct DargonValue *result);

// Replaces the script by a new version, and keeps the variables whose names and types still fit. On failure the old
// version goes on.
//
// # Safety
// Each pointer is NULL or valid.
struct DargonError *dargon_reload(struct DargonScript *script,
                                  const char *path,
                                  const char *source);

// Frees a script and all its values.
//
// # Safety
// It is NULL, or is a script that is not used again.
void dargon_script_free(struct DargonScript *script);

// A `DARGON_INT`.
struct DargonValue dargon_int(int64_t integer);

// A `DARGON_REAL`.
struct DargonValue dargon_real(double real);

// A `DARGON_TEXT` that points to this text.
//
// # Safety
// It is NULL, which is an error where the value is used, or ends with a 0.
struct DargonValue dargon_text(const char *text);

// Frees what the result of `dargon_call` points to, and leaves it `DARGON_NONE`.
//
// # Safety
// It is NULL, or is such a result, unchanged.
void dargon_value_free(struct DargonValue *value);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DARGON_H */
