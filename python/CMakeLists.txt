# In a wheel the library lies in the package, under a plain name, as a wheel cannot hold links.
set_property(TARGET riesz PROPERTY VERSION)
set_property(TARGET riesz PROPERTY SOVERSION)
set_property(TARGET riesz riesz_program PROPERTY INSTALL_RPATH_USE_LINK_PATH ON)
set_property(TARGET riesz_program PROPERTY INSTALL_RPATH "$ORIGIN")
install(TARGETS riesz riesz_program LIBRARY DESTINATION riesz RUNTIME DESTINATION riesz)
install(FILES ${PROJECT_SOURCE_DIR}/docs/form.schema.json DESTINATION riesz)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/forms DESTINATION riesz
        PATTERN *.vtu EXCLUDE PATTERN *.pvtu EXCLUDE PATTERN *.pvd EXCLUDE PATTERN *.part EXCLUDE)
