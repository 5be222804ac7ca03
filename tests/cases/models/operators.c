// std: c11
// model: n908 n926 dr087 standard
// Where the three papers agree with each other and with C11, and the few places where an operator parts them.
int unseen(int);
int n, m, table[8], *cursor;
const int limit = 4;
struct pair { int left, right; } one, two, *current;
struct { unsigned low : 3, high : 4; } packed;
union { unsigned low : 3; struct { unsigned skipped : 4, high : 4; } upper; } mixed;

void copied(void) { m = n--; }
void stored_twice(void) { n = n--; }                           // expect: undefined
void chained(void) { n = n = 1; }                              // expect: undefined
void updated(void) { n -= n / n + limit; }
void updated_by_store(void) { n -= (n = 2); }                  // expect: undefined
void updated_after_point(void) { n -= (n--, 2); }              // expect: undefined
void through_call(void) { n = unseen(n--); }
void beside_call(void) { m = n + unseen(n--); }                // expect: undefined
void arguments(int (*call)(int, int)) { (*call)(n--, n); }     // expect: undefined
void indexed(void) { table[n] = n--; }                         // expect: undefined
void indexed_by_itself(void) { n = table[n]; }
void stored_index(void) { m = table[(table[0] = 1) * 0]; }     // expect: undefined
void address_only(void) { cursor = &table[n] + (table[n] = 0); }
void left_of_comma(void) { n = (n--, 3); }
void right_of_comma(void) { n = (m, n--); }                    // expect: undefined
void two_commas(void) { m = (n--, 1) * (n--, 2); }             // expect: undefined
void tested(void) { n = n-- || m; }
void in_arm(void) { n = m && n--; }                            // expect: undefined
void either_arm(void) { m = cursor ? n-- : n++; }
void opposite_arms(int c) { m = (c ? n-- : 0) + (c ? 0 : n++); }
void ruled_out(void) { n = 0 && n--; }
void gnu_condition(void) { n = n-- ?: 1; }                     // expect: defined
void members(void) { current->left = current->right--; }
void whole_and_member(void) { one = (struct pair){one.left--, 0}; } // expect: undefined
void literal_read(void) { one = (struct pair){one.right, one.left}; }
void bit_fields(void) { packed.low = packed.high--; }
void union_bytes(void) { mixed.low = mixed.upper.high--; }     // expect: defined n908=undefined
void unevaluated(void) { n = sizeof(n--); }
void variable_size(void) { n = sizeof(int[n--]); }             // expect: undefined
void cast_size(void) { (void)(int(*)[n--])(cursor + n); }      // expect: undefined
void declarator(void) { int grid[n--][n]; }                    // expect: undefined
void list(void) { int row[] = {n--, 2 * n}; }                  // expect: undefined standard=unspecified
void block(void) { n = ({ n--; n--; }); }
void two_blocks(void) { m = ({ n--; }) / ({ n--; }); }         // expect: undefined standard=unspecified
