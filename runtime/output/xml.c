#include "runtime/output/xml.h"

#include <string.h>

const char *xml_escaped(Pool *pool, const char *text) {
  Text out = text_create(pool);
  for (; *text; text++) {
    if (strchr("<>&\"'\t\n\r", *text)) text_printf(&out, "&#%d;", *text);
    else text_append(&out, (unsigned char)*text < ' ' ? "?" : text, 1);
  }
  return out.bytes;
}
