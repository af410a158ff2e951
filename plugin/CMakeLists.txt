add_subdirectory(query)
add_subdirectory(protocol)
add_subdirectory(library)
add_subdirectory(sqlite)
