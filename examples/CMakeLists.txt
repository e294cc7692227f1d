# Builds inside riesz's own tree, or alone against an installed riesz.
cmake_minimum_required(VERSION 3.24)
project(riesz_examples C)
if(NOT TARGET riesz::riesz)
  find_package(riesz REQUIRED)
endif()
if(NOT TARGET PkgConfig::RIESZ_PETSC) # it must be the PETSc that riesz was built with
  find_package(PkgConfig REQUIRED)
  pkg_check_modules(RIESZ_PETSC REQUIRED IMPORTED_TARGET ${RIESZ_PETSC_MODULE})
endif()

foreach(example minimal eddy_currents own_ksp)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} PRIVATE riesz::riesz)
endforeach()
target_link_libraries(own_ksp PRIVATE PkgConfig::RIESZ_PETSC)
