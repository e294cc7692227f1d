# In a wheel the library lies in the package, under a plain name, as a wheel cannot hold links.
set_property(TARGET riesz PROPERTY VERSION)
set_property(TARGET riesz PROPERTY SOVERSION)
set_property(TARGET riesz PROPERTY INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS riesz LIBRARY DESTINATION riesz)
