// The module `biwalk._sqlite_entry`, which is the file that SQLite is told to load.
//
// SQLite opens an extension with RTLD_GLOBAL, which offers all its libraries to every module that
// is loaded later, in place of their own. So this one needs no library, and only passes the call on
// to `biwalk._native`, where SQL shares one cache and one writer with Python.
#include <Python.h>

typedef int EntryPoint(void* db, char** message, const void* routines);

static EntryPoint* entry_point;
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "_sqlite_entry", .m_size = -1};

// SQLite makes this name from the letters of the file's name.
Py_EXPORTED_SYMBOL int sqlite3_sqliteentry_init(void* db, char** message, const void* routines) {
  return entry_point(db, message, routines);
}

PyMODINIT_FUNC PyInit__sqlite_entry(void) {
  PyObject* const native = PyImport_ImportModule("biwalk._native");
  if (native == NULL) return NULL;
  Py_DECREF(native);
  entry_point = (EntryPoint*)PyCapsule_Import("biwalk._native.SQLITE_ENTRY", 0);
  return entry_point == NULL ? NULL : PyModule_Create(&definition);
}
