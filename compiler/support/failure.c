#include "compiler/support/failure.h"

#include <setjmp.h>
#include <stdarg.h>
#include <stdio.h>

typedef struct Handler {
  jmp_buf resume;
  Failure *failure;
  struct Handler *outer;
} Handler;

static _Thread_local Handler *innermost;

bool attempt(void (*work)(void *), void *context, Failure *failure) {
  Handler handler = {.failure = failure, .outer = innermost};
  innermost = &handler;
  if (setjmp(handler.resume)) {
    innermost = handler.outer;
    return false;
  }
  work(context);
  innermost = handler.outer;
  return true;
}

void fail_with(const Failure *failure) {
  *innermost->failure = *failure;
  longjmp(innermost->resume, 1);
}

static Failure describe(FailureKind kind, const char *format, va_list arguments) {
  Failure failure = {.kind = kind};
  vsnprintf(failure.message, sizeof failure.message, format, arguments);
  return failure;
}

void fail_input(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const Failure failure = describe(FAILURE_INPUT, format, arguments);
  va_end(arguments);
  fail_with(&failure);
}

void fail_environment(const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  const Failure failure = describe(FAILURE_ENVIRONMENT, format, arguments);
  va_end(arguments);
  fail_with(&failure);
}
