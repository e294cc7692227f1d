// Puts the program's heap in huge pages.
//
// The first touch of a small page costs several times that of a huge one, byte for byte. The
// library maps its own large arrays in huge pages, but only a program may tune the heap that PETSc
// shares.
#pragma once

void put_heap_in_huge_pages(void);
