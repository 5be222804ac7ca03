-- A mix of what Lua programs do. It prints a digest of its results.
local digest = 0
local function note(value)
  for _, byte in ipairs { tostring(value):byte(1, 40) } do digest = (digest * 31 + byte) % 1000000007 end
end
local scale = tonumber(os.getenv "SCALE") or 20

local function fib(n) return n < 2 and n or fib(n - 1) + fib(n - 2) end
local function tree(depth) return depth == 0 and {} or { tree(depth - 1), tree(depth - 1) } end
local function size(node) return node[1] and 1 + size(node[1]) + size(node[2]) or 1 end
local point = {}
point.__add = function(a, b) return setmetatable({ x = a.x + b.x }, point) end

for round = 1, scale do
  note(fib(22))
  note(size(tree(11)))
  local numbers, words, counts = {}, {}, {}
  for i = 1, 4000 do numbers[i] = (i * 7919 + round) % 10007 end
  table.sort(numbers)
  for i = 1, 2000 do words[i] = ("w%d:%5.2f"):format(numbers[i], math.sqrt(i)) end
  local text = table.concat(words, " ")
  for word in text:gmatch "w(%d+)" do counts[word] = (counts[word] or 0) + 1 end
  note(#text:gsub("%d%.", string.reverse):upper())
  note(string.unpack("<i4", string.pack("<i4z", round, utf8.char(228, 8364))))
  local sum = setmetatable({ x = 0.5 }, point)
  for value in coroutine.wrap(function() for i = 1, 2000 do coroutine.yield(i) end end) do sum = sum + { x = value } end
  note(sum.x)
  note(select(2, pcall(error, round)))
  note(load(string.dump(load("local a, b = ... for i = 1, 9 do a = a * b % 97 end return a .. 'x'")))(round, 5))
end
print(digest)
