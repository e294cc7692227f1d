// An XML file as a tree of elements, parsed by Expat.
#pragma once

#include "compiler/support/text.h"

typedef struct XmlElement {
  const char *name;
  const char **attributes; // a name and its value in turn, and then NULL
  Text text;               // what stands directly inside it
  long line;
  struct XmlElement *parent, *first_child, *last_child, *next;
} XmlElement;

typedef struct {
  const XmlElement *root;
  const char *rest; // what follows the tag at which the parsing stopped; NULL if it met none
} XmlTree;

// Stops after the opening tag of an element called `last`, whose content need not be XML.
XmlTree xml_parse(Pool *pool, Text file, const char *path, const char *last);

// These return `absent`, or NULL, if there is none. The element may be NULL.
const char *xml_attribute(const XmlElement *element, const char *name, const char *absent);
const XmlElement *xml_child(const XmlElement *element, const char *name);
const XmlElement *xml_next_alike(const XmlElement *element);
