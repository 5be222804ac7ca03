/* Runs the Lua script that its argument names. */
#include "lauxlib.h"
#include "lualib.h"

int main(int count, char **words) {
  lua_State *state = luaL_newstate();
  luaL_openlibs(state);
  if (count != 2 || luaL_dofile(state, words[1])) {
    fprintf(stderr, "%s\n", count == 2 ? lua_tostring(state, -1) : "expected one script");
    return 1;
  }
  lua_close(state);
  return 0;
}
