# The extension builds on its own, as any other does: make && sudo make install
MODULE_big = biwalk
OBJS = client.o functions.o nodes.o
EXTENSION = biwalk
DATA = biwalk--1.sql biwalk--1--2.sql
SHLIB_LINK = -lcurl
PG_CFLAGS = -Wno-declaration-after-statement
# There is nothing here for the JIT to inline.
override with_llvm = no

PG_CONFIG ?= pg_config
PGXS := $(shell $(PG_CONFIG) --pgxs)
include $(PGXS)
