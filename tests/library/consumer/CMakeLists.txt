# A project that uses biwalk from outside: installed or, given BIWALK_URL, fetched with git.
cmake_minimum_required(VERSION 3.25)
project(consumer LANGUAGES C CXX)

if(BIWALK_URL)
  include(FetchContent)
  FetchContent_Declare(biwalk GIT_REPOSITORY ${BIWALK_URL} GIT_TAG ${BIWALK_COMMIT})
  FetchContent_MakeAvailable(biwalk)
else()
  find_package(biwalk 0.1 REQUIRED)
endif()

add_executable(recommend recommend.cc)
target_link_libraries(recommend PRIVATE biwalk::biwalk)
