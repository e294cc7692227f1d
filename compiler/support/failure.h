// Failures unwind to the nearest attempt(). Pools own every resource, so unwinding leaks nothing.
#pragma once

#include <stdbool.h>

// The values are those of riesz_status.
typedef enum { FAILURE_INPUT = 2, FAILURE_ENVIRONMENT = 3, FAILURE_INTERRUPTED = 4 } FailureKind;

typedef struct {
  FailureKind kind;
  char message[2048];
} Failure;

#define PRINTF_LIKE(position) __attribute__((format(printf, (position), (position) + 1)))

// Runs work(context). Returns false and fills `failure` if it fails.
bool attempt(void (*work)(void *), void *context, Failure *failure);

_Noreturn void fail_input(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void fail_environment(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void fail_with(const Failure *failure);
