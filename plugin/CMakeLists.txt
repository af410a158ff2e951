add_subdirectory(query)
add_subdirectory(protocol)
add_subdirectory(sqlite)
