#include "runtime/mesh/readers/abaqus.h"

#include "runtime/mesh/readers/abaqus_sets.h"
#include "runtime/mesh/readers/abaqus_types.h"

#include <math.h>
#include <string.h>
#include <strings.h>

// The cards that define an instance, or those that lie outside all parts and instances.
typedef struct {
  const Card *opening; // *PART or *INSTANCE
  const Card **cards;
  int count, id;
} Scope;

typedef struct {
  ElementList *list;
  ModelSets *sets;
  KeyMap *node_ids; // by scope and label
  Scope model, *parts, *instances;
  int part_count, instance_count;
} Reader;

// Scopes

static void check_keyword(ElementList *list, const Card *card) {
  const char *system = card_is(card, "NODE") ? card_parameter(card, "SYSTEM") : NULL;
  if (card_is_among(card, GENERATING_KEYWORDS))
    deck_fail(&card->place, "*%s is not supported: the file must list every node and element",
              card->keyword);
  if ((card_is(card, "SYSTEM") && card->line_count) ||
      (system && !is_short_for(system, "RECTANGULAR")))
    deck_fail(&card->place, "a local SYSTEM is not supported: nodes need Cartesian coordinates");
  if (card_is_among(card, CONSTRAINING_KEYWORDS) && !list->warning_count)
    list_warn(list,
              string_format(list->pool,
                            "constraints such as *%s are ignored: only shared nodes join cells",
                            card->keyword));
}

static void add_card(Reader *r, Scope *scope, const Card *card) {
  *APPEND(r->list->pool, scope->cards, scope->count) = card;
}

// An instance has its part's cards, and may add its own.
static Scope *open_instance(Reader *r, const Card *card) {
  const char *name = card_required(card, "PART");
  const Scope *part = NULL;
  for (int i = 0; i < r->part_count; i++)
    if (strcasecmp(card_required(r->parts[i].opening, "NAME"), name) == 0) part = &r->parts[i];
  if (!part) deck_fail(&card->place, "there is no part \"%.200s\"", name);
  Scope *instance = APPEND(r->list->pool, r->instances, r->instance_count);
  for (int i = 0; i < part->count; i++) add_card(r, instance, part->cards[i]);
  return instance;
}

static void sort_cards(Reader *r, const Deck *deck) {
  Scope *scope = &r->model;
  const Card *assembly = NULL;
  for (int i = 0; i < deck->count; i++) {
    const Card *card = &deck->cards[i];
    check_keyword(r->list, card);
    if (card_is(card, "PART") || card_is(card, "INSTANCE")) {
      if (scope->opening) break;
      scope = card_is(card, "PART") ? APPEND(r->list->pool, r->parts, r->part_count)
                                    : open_instance(r, card);
      scope->opening = card;
    } else if (card_is(card, "ENDPART") || card_is(card, "ENDINSTANCE")) scope = &r->model;
    else if (card_is(card, "ASSEMBLY")) assembly = card;
    else if (card_is(card, "ENDASSEMBLY")) assembly = NULL;
    else add_card(r, scope, card);
  }
  const Card *open = scope->opening ? scope->opening : assembly;
  if (open)
    deck_fail(&open->place, "this *%s has no *END %s: is the file truncated?", open->keyword,
              open->keyword);
}

// Nodes

static void read_reals(Fields fields, int count, double *values) {
  for (int i = 0; i < count; i++) {
    next_field(&fields);
    values[i] = field_real(&fields);
  }
}

// A node that is given again moves, as it does in Abaqus.
static void read_nodes(Reader *r, int scope, const Card *card) {
  for (int i = 0; i < card->line_count; i++) {
    Fields fields = fields_of(&card->lines[i]);
    next_field(&fields);
    const int node = keymap_intern(r->node_ids, (long[]){scope, field_integer(&fields)});
    if (node == r->list->node_count) list_add_node(r->list, (double[MAX_DIM]){0});
    read_reals(fields, MAX_DIM, r->list->nodes[node]);
  }
}

// Rodrigues' formula, about the line from a to b. `turn` holds a, b and the angle in degrees.
static void rotate(const double *turn, double *x) {
  const double *a = turn, *b = turn + 3, angle = turn[6] * M_PI / 180,
               length = hypot(hypot(b[0] - a[0], b[1] - a[1]), b[2] - a[2]);
  double axis[3], arm[3], along = 0;
  for (int c = 0; c < 3; c++) {
    axis[c] = (b[c] - a[c]) / length;
    arm[c] = x[c] - a[c];
    along += axis[c] * arm[c];
  }
  for (int c = 0; c < 3; c++) {
    const double across =
        axis[(c + 1) % 3] * arm[(c + 2) % 3] - axis[(c + 2) % 3] * arm[(c + 1) % 3];
    x[c] = a[c] + cos(angle) * arm[c] + sin(angle) * across + (1 - cos(angle)) * along * axis[c];
  }
}

// Up to the last field that is not empty.
static int count_fields(const DeckLine *line) {
  int count = 0;
  Fields fields = fields_of(line);
  for (int position = 1; next_field(&fields); position++)
    if (fields.length) count = position;
  return count;
}

// An instance's first data line shifts it, and its second then turns it. The first may be blank,
// and the deck has no blank lines, so a rotation is known by its length.
static void place_instance(ElementList *list, const Card *card, int first_node) {
  double shift[3] = {0}, turn[7] = {0};
  const int shifts = card->line_count && count_fields(&card->lines[0]) <= LENGTH(shift);
  if (shifts) read_reals(fields_of(&card->lines[0]), LENGTH(shift), shift);
  if (card->line_count > shifts) {
    const DeckLine *line = &card->lines[shifts];
    if (card->line_count > shifts + 1 || (!shifts && count_fields(line) != LENGTH(turn)))
      deck_fail(line, "an instance takes a line with a translation of 3 numbers, and then one with "
                      "a rotation of 7");
    read_reals(fields_of(line), LENGTH(turn), turn);
    if (turn[6] != 0 && turn[0] == turn[3] && turn[1] == turn[4] && turn[2] == turn[5])
      deck_fail(line, "the axis of a rotation needs two different points");
  }
  for (int node = first_node; node < list->node_count; node++) {
    for (int c = 0; c < 3; c++) list->nodes[node][c] += shift[c];
    if (turn[6] != 0) rotate(turn, list->nodes[node]);
  }
}

// Elements

static int find_node(const Reader *r, int scope, long element, const Fields *fields) {
  const long label = field_integer(fields);
  const int node = keymap_find(r->node_ids, (long[]){scope, label});
  if (node < 0)
    deck_fail(fields->line, "element %ld uses node %ld, which is missing", element, label);
  return node;
}

// A cell's nodes may go on over several lines. Moves `fields` to the last of them.
static void read_cell_nodes(const Reader *r, int scope, const Card *card, ListedElement cell,
                            Fields *fields, int *nodes) {
  const int count = cell.layout->node_count;
  for (int i = 0; i < count; i++) {
    while (!next_field(fields)) {
      if (fields->line == &card->lines[card->line_count - 1])
        deck_fail(fields->line, "element %ld has only %d of its %d nodes: is the file truncated?",
                  cell.label, i, count);
      *fields = fields_of(fields->line + 1);
    }
    nodes[i] = find_node(r, scope, cell.label, fields);
  }
  if (next_field(fields) && fields->length)
    deck_fail(fields->line, "element %ld does not have the %d nodes of its type", cell.label,
              count);
}

// A line's first node and its last. A beam may add a node that only orients it, and is no surface.
static void read_line_ends(const Reader *r, int scope, long label, Fields *fields, int *nodes) {
  next_field(fields);
  nodes[0] = nodes[1] = find_node(r, scope, label, fields);
  while (next_field(fields) && fields->length) nodes[1] = find_node(r, scope, label, fields);
}

static void read_elements(Reader *r, int scope, const Card *card) {
  const char *type = in_capitals(r->list->pool, card_required(card, "TYPE"));
  const NodeLayout *layout = abaqus_layout(r->list, type);
  if (!layout)
    deck_fail(&card->place,
              "elements of type %.40s are not supported: riesz takes solid and plane elements of "
              "order 1 or 2, such as C3D10, DC3D8 and CPS6",
              type);
  for (int i = 0; i < card->line_count; i++) {
    Fields fields = fields_of(&card->lines[i]);
    next_field(&fields);
    const ListedElement element = {.label = field_integer(&fields), .layout = layout};
    int *nodes = NEW_ARRAY(r->list->pool, int, layout->node_count);
    if (layout->shape == SHAPE_LINE) read_line_ends(r, scope, element.label, &fields, nodes);
    else if (layout->shape != SHAPE_POINT) read_cell_nodes(r, scope, card, element, &fields, nodes);
    list_add_element(r->list, element.label, layout, nodes, NULL);
    sets_add_element(r->sets, scope, card, &card->lines[i]);
    i = (int)(fields.line - card->lines);
  }
}

// The model

// In stages, since a card may use what a later one defines.
static void read_scope(Reader *r, const Scope *scope) {
  const int first_node = r->list->node_count;
  for (int i = 0; i < scope->count; i++)
    if (card_is(scope->cards[i], "NODE")) read_nodes(r, scope->id, scope->cards[i]);
  if (scope->opening && card_is(scope->opening, "INSTANCE"))
    place_instance(r->list, scope->opening, first_node);
  for (int i = 0; i < scope->count; i++)
    if (card_is(scope->cards[i], "ELEMENT")) read_elements(r, scope->id, scope->cards[i]);
  for (int i = 0; i < scope->count; i++)
    if (card_is(scope->cards[i], "ELSET"))
      sets_read_element_set(r->sets, scope->id, scope->cards[i]);
}

static void read_surfaces(const Reader *r, const Scope *scope) {
  for (int i = 0; i < scope->count; i++)
    if (card_is(scope->cards[i], "SURFACE")) sets_read_surface(r->sets, scope->id, scope->cards[i]);
}

// Where there is no assembly, each part stands for itself.
void abaqus_read(ElementList *list, const Deck *deck) {
  Reader r = {.list = list,
              .sets = sets_create(list),
              .node_ids = keymap_create(list->pool, 2 * sizeof(long)),
              .model = {.id = WHOLE_MODEL}};
  sort_cards(&r, deck);
  Scope *scopes = r.instance_count ? r.instances : r.parts;
  const int count = r.instance_count ? r.instance_count : r.part_count;
  for (int i = 0; i < count; i++) {
    const Card *opening = scopes[i].opening;
    scopes[i].id = sets_add_instance(r.sets, opening, card_required(opening, "NAME"));
    read_scope(&r, &scopes[i]);
  }
  read_scope(&r, &r.model);
  for (int i = 0; i < count; i++) read_surfaces(&r, &scopes[i]);
  read_surfaces(&r, &r.model);
  sets_make_groups(r.sets);
}
