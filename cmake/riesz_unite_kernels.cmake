# Writes FOLDER.c, which includes the C files that `riesz compile` left in FOLDER.
file(GLOB sources ${FOLDER}/*.c)
list(TRANSFORM sources PREPEND "#include \"")
list(JOIN sources "\"\n" includes)
file(WRITE ${FOLDER}.c "${includes}\"\n")
