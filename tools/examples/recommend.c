/* What else might Ann buy? Build: cc recommend.c $(pkg-config --cflags --libs biwalk) */
#include <biwalk/biwalk.h>
#include <stdio.h>

/* Lets JSON be written without escapes. */
#define JSON(...) #__VA_ARGS__

/* clang-format off */
static const char* const kRequests[] = {
    JSON({"op": "update", "edits": [
        {"do": "set", "source": "ann", "target": "tea", "type": "bought"},
        {"do": "set", "source": "ann", "target": "cups", "type": "bought"},
        {"do": "set", "source": "bob", "target": "tea", "type": "bought"},
        {"do": "set", "source": "bob", "target": "honey", "type": "bought", "weight": 3},
        {"do": "set", "source": "cat", "target": "cups", "type": "bought"},
        {"do": "set", "source": "cat", "target": "jam", "type": "bought"}]}),
    JSON({"op": "top", "source": "ann", "exclude": "neighbors",
          "measure": "transition", "steps": 3, "path": ["bought", "^bought"]}),
};
/* clang-format on */

int main(void) {
  biwalk_store* store = NULL;
  char* reply = NULL;
  biwalk_status status = biwalk_open("shop.biwalk", "{\"create\": true}", &store, &reply);
  for (size_t index = 0; index < 2 && status == BIWALK_OK; ++index) {
    biwalk_free(reply);
    status = biwalk_call(store, kRequests[index], &reply);
  }
  fprintf(status == BIWALK_OK ? stdout : stderr, "%s\n", reply != NULL ? reply : "out of memory");
  biwalk_free(reply);
  biwalk_close(store);
  return status == BIWALK_OK ? 0 : 1;
}
