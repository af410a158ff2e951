# The compiled part of the Python package. setup.py makes the wheel, and names its own Python here.
if(NOT PROJECT_IS_TOP_LEVEL)
  return()
endif()
find_program(Python3_EXECUTABLE python3 HINTS /usr/bin)
find_package(Python3 3.10 QUIET COMPONENTS Interpreter Development.Module)
find_path(BIWALK_PYBIND11_HEADERS pybind11/pybind11.h)
if(NOT Python3_FOUND OR NOT BIWALK_PYBIND11_HEADERS)
  message(STATUS "Not building the Python package")
  return()
endif()

Python3_add_library(biwalk_python MODULE WITH_SOABI
  native/daemon_threads.cc native/graph_binding.cc native/input_binding.cc native/module.cc
  native/networkx_binding.cc native/python_document.cc native/store_binding.cc
  native/integer_nodes.cc native/table_binding.cc native/arrow_export.cc)
target_include_directories(biwalk_python SYSTEM PRIVATE ${BIWALK_PYBIND11_HEADERS})
target_compile_definitions(biwalk_python PRIVATE BIWALK_VERSION="${PROJECT_VERSION}")
# Only one file has loops that -O3 helps, and the others compile far sooner without it.
set_source_files_properties(native/integer_nodes.cc PROPERTIES
  COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
target_compile_options(biwalk_python PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(biwalk_python PRIVATE biwalk_import biwalk_memory biwalk_sqlite_objects)
target_link_options(biwalk_python PRIVATE LINKER:-z,nodelete LINKER:--wrap=__gxx_personality_v0
  LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/native/exports.map)
set_target_properties(biwalk_python PROPERTIES
  OUTPUT_NAME _native
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python
  LINK_DEPENDS ${CMAKE_CURRENT_SOURCE_DIR}/native/exports.map)

Python3_add_library(biwalk_python_sqlite_entry MODULE WITH_SOABI native/sqlite_entry.c)
set_target_properties(biwalk_python_sqlite_entry PROPERTIES
  OUTPUT_NAME _sqlite_entry
  LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python)
add_dependencies(biwalk_python biwalk_python_sqlite_entry)
