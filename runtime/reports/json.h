// The values that reports are made of.
#pragma once

#include "compiler/form/document.h"

// JSON has no NaN; it becomes null.
json_t *json_number_or_null(double number);
json_t *json_numbers(const double *numbers, int count);
json_t *json_count(double count);

// Any bytes that are not UTF-8 become question marks.
json_t *json_text(const char *text);

// {"re": real, "im": imaginary}, or the first alone if the second is NULL. It takes over both.
json_t *json_complex(json_t *real, json_t *imaginary);

// Returns the new, empty member.
json_t *json_add_object(json_t *parent, const char *key);
