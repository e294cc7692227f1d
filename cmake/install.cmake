include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/riesz)
file(RELATIVE_PATH prefix_from_pkgconfig /prefix/${CMAKE_INSTALL_LIBDIR}/pkgconfig /prefix)
# MPI's name in pkg-config differs from system to system, and may stand for another MPI.
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_include_flags)
list(JOIN mpi_include_flags " " mpi_include_flags)
list(JOIN MPI_C_LIBRARIES " " mpi_libraries)
configure_file(cmake/riesz.pc.in riesz.pc @ONLY)
configure_package_config_file(cmake/rieszConfig.cmake.in rieszConfig.cmake INSTALL_DESTINATION ${package_folder})
write_basic_package_version_file(rieszConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

install(TARGETS riesz riesz_program EXPORT rieszTargets)
install(EXPORT rieszTargets NAMESPACE riesz:: DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/rieszConfig.cmake ${PROJECT_BINARY_DIR}/rieszConfigVersion.cmake
              cmake/riesz_add_kernels.cmake cmake/riesz_unite_kernels.cmake DESTINATION ${package_folder})
install(FILES ${PROJECT_BINARY_DIR}/riesz.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES runtime/include/riesz.h TYPE INCLUDE)
install(FILES docs/riesz.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES docs/form.schema.json DESTINATION ${CMAKE_INSTALL_DATADIR}/riesz)
install(DIRECTORY forms DESTINATION ${CMAKE_INSTALL_DATADIR}/riesz
        PATTERN *.vtu EXCLUDE PATTERN *.pvtu EXCLUDE PATTERN *.part EXCLUDE)

# The manual links to the forms, the examples and the header, so they lie beside it as in the source.
install(FILES README.md TYPE DOC)
install(DIRECTORY docs examples TYPE DOC PATTERN riesz.1 EXCLUDE PATTERN build EXCLUDE)
install(FILES runtime/include/riesz.h DESTINATION ${CMAKE_INSTALL_DOCDIR}/runtime/include)
file(RELATIVE_PATH forms_from_manual ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_DATADIR}/riesz/forms)
file(CREATE_LINK ${forms_from_manual} ${PROJECT_BINARY_DIR}/forms_link SYMBOLIC)
install(FILES ${PROJECT_BINARY_DIR}/forms_link TYPE DOC RENAME forms)

if(is_top_level)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The riesz maintainers")
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gcc | c-compiler, libc6-dev, libopenmpi-dev, libnetcdf19")
  include(CPack)
endif()
