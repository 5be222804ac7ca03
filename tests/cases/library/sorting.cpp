// std: c++17
// Algorithms that are described and not followed, and functions that report through an error code.
#include <algorithm>
#include <filesystem>
#include <vector>
template <class A, class B> void use(A, B);

static int sorted(std::vector<int> &v) { std::sort(std::begin(v), std::end(v)); return 0; }
static int smallest(std::vector<int> &v) { std::sort(v.begin(), v.end()); return v[0]; }
static int first_two(int *a) { std::sort(a, a + 2); return 0; }
void beside_front(std::vector<int> &v) { use(sorted(v), v.front()); } // expect: order-dependent
void beside_size(std::vector<int> &v) { use(sorted(v), v.size()); }
void twice(std::vector<int> &v) { use(smallest(v), smallest(v)); }
void within(int *a) { use(first_two(a), a[1]); }                      // expect: order-dependent
void beyond(int *a) { use(first_two(a), a[2]); }

void removed(const std::filesystem::path &p, std::error_code &code, std::error_code &other) {
  use(std::filesystem::remove(p, code), code.value());                // expect: order-dependent
  use(std::filesystem::remove(p, code), other.value());
}
