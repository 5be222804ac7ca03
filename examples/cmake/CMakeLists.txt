# cmake -B build -DCMAKE_C_COMPILER=clang-19 -DSeqpoint_DIR="$(seqpoint cmake-dir)"
# cmake --build build          warnings while compiling
# ctest --test-dir build       the whole program
cmake_minimum_required(VERSION 3.20)
project(packet C)
enable_testing()

find_package(Seqpoint REQUIRED)

add_executable(packet ../packet/main.c ../packet/reader.c)
seqpoint_enable(packet)
seqpoint_add_scan(evaluation-order TEST)
