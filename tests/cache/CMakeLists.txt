biwalk_add_tests(cache_tests LABEL cache SOURCES cache_test.cc LIBRARIES biwalk_cache)
