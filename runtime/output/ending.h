// Files that grow while others read them.
#pragma once

// Puts `longer` in place of the text that the file ends with. That is one write, which an
// interrupted run makes whole or not at all; if it fails, the file is left as it was.
void file_replace_ending(const char *path, const char *ending, const char *longer);
