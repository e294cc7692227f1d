#include "runtime/mesh/readers/xml_tree.h"

#include <expat.h>
#include <string.h>

typedef struct {
  Pool *pool;
  XML_Parser parser;
  const char *last;
  XmlElement document, *open;
  long stop; // the byte after the last tag, or 0
} Parsing;

static void open_element(void *parsing, const char *name, const char **attributes) {
  Parsing *p = parsing;
  size_t count = 0;
  while (attributes[count]) count++;
  XmlElement *element = NEW(p->pool, XmlElement);
  *element = (XmlElement){.name = string_format(p->pool, "%s", name),
                          .attributes = NEW_ARRAY(p->pool, const char *, count + 1),
                          .text = text_create(p->pool),
                          .line = (long)XML_GetCurrentLineNumber(p->parser),
                          .parent = p->open};
  for (size_t i = 0; i < count; i++)
    element->attributes[i] = string_format(p->pool, "%s", attributes[i]);
  *(p->open->last_child ? &p->open->last_child->next : &p->open->first_child) = element;
  p->open->last_child = element;
  p->open = element;
  if (!string_equal(name, p->last)) return;
  p->stop = XML_GetCurrentByteIndex(p->parser) + XML_GetCurrentByteCount(p->parser);
  XML_StopParser(p->parser, XML_FALSE);
}

static void close_element(void *parsing, const char *name) {
  (void)name;
  Parsing *p = parsing;
  p->open = p->open->parent;
}

static void add_text(void *parsing, const char *text, int length) {
  text_append(&((Parsing *)parsing)->open->text, text, (size_t)length);
}

static void free_parser(void *parser) { XML_ParserFree(parser); }

// Expat copies what it is given, so it gets the file in chunks.
XmlTree xml_parse(Pool *pool, Text file, const char *path, const char *last) {
  enum { CHUNK = 1 << 16 };
  Parsing *p = NEW(pool, Parsing);
  *p =
      (Parsing){.pool = pool, .parser = XML_ParserCreate(NULL), .last = last, .open = &p->document};
  if (!p->parser) fail_environment("%s: out of memory while parsing XML", path);
  pool_defer(pool, free_parser, p->parser);
  XML_SetUserData(p->parser, p);
  XML_SetElementHandler(p->parser, open_element, close_element);
  XML_SetCharacterDataHandler(p->parser, add_text);
  const char *start = file.bytes + strspn(file.bytes, " \t\r\n"), *end = file.bytes + file.length;
  for (const char *at = start; at < end;) {
    const int length = end - at < CHUNK ? (int)(end - at) : CHUNK;
    const bool is_sound = XML_Parse(p->parser, at, length, at + length == end) == XML_STATUS_OK;
    if (p->stop) return (XmlTree){p->document.first_child, start + p->stop};
    if (!is_sound)
      fail_input("%s:%ld: the XML is truncated or damaged: %s", path,
                 (long)XML_GetCurrentLineNumber(p->parser),
                 XML_ErrorString(XML_GetErrorCode(p->parser)));
    at += length;
  }
  return (XmlTree){p->document.first_child, NULL};
}

const char *xml_attribute(const XmlElement *element, const char *name, const char *absent) {
  if (!element) return absent;
  for (const char **attribute = element->attributes; *attribute; attribute += 2)
    if (string_equal(*attribute, name)) return attribute[1];
  return absent;
}

static const XmlElement *first_named(const XmlElement *element, const char *name) {
  while (element && !string_equal(element->name, name)) element = element->next;
  return element;
}

const XmlElement *xml_child(const XmlElement *element, const char *name) {
  return element ? first_named(element->first_child, name) : NULL;
}

const XmlElement *xml_next_alike(const XmlElement *element) {
  return first_named(element->next, element->name);
}
