cmake_minimum_required(VERSION 3.25)
project(biwalk VERSION 0.3.0 LANGUAGES C CXX
        DESCRIPTION "Proximity scores with error bounds on a changing graph")

option(BIWALK_TESTS "Build the tests, examples and benchmarks" ${PROJECT_IS_TOP_LEVEL})
option(BIWALK_WERROR "Treat warnings as errors" OFF)
set(BIWALK_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Compiling each target as one unit parses the heavy headers once, for the compiler and the linter.
option(CMAKE_UNITY_BUILD "Turn off for quick rebuilds while editing" ${PROJECT_IS_TOP_LEVEL})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
set(CMAKE_LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# Fused multiply-add would make seeded results differ between processors.
add_compile_options(-Wall -Wextra -Wconversion -ffp-contract=off)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  # Two false alarms: GCC 12 sees an overlap in "text" + std::string, and takes each source of a
  # unity build for a header that might be included twice.
  add_compile_options(-Wno-restrict $<$<COMPILE_LANGUAGE:CXX>:-Wno-subobject-linkage>)
endif()
if(BIWALK_WERROR)
  add_compile_options(-Werror)
endif()
if(BIWALK_SANITIZE)
  add_compile_options(-fsanitize=${BIWALK_SANITIZE} -fno-sanitize-recover=all -g1)
  add_compile_definitions(BIWALK_CHECK_INVARIANTS)
  add_link_options(-fsanitize=${BIWALK_SANITIZE})
endif()

find_package(Threads REQUIRED)
find_package(nlohmann_json 3.11 REQUIRED)
find_package(Boost 1.74 REQUIRED)

# Dependencies point one way, as tools/check_includes.py sets out.
add_subdirectory(storage)
add_subdirectory(plugin)
add_subdirectory(tools)

if(BIWALK_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
