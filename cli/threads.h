// Keeps OpenBLAS from starting threads in the program.
//
// OpenBLAS starts a thread for each processor as it is loaded, before any of our code can tell it
// not to, and they spin. So the program keeps to one processor while its libraries load.
#pragma once

// Gives the program its processors back. Call it first.
void release_processors(void);
