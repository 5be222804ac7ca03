# Builds seqpoint as part of the project, which needs Cargo and Clang's headers.
#
# cmake -B build
# cmake --build build --target evaluation-order
cmake_minimum_required(VERSION 3.20)
project(packet C)

include(FetchContent)
# In your own project, replace SOURCE_DIR by GIT_REPOSITORY and GIT_TAG.
FetchContent_Declare(Seqpoint SOURCE_DIR "${CMAKE_CURRENT_SOURCE_DIR}/../..")
FetchContent_MakeAvailable(Seqpoint)

add_executable(packet ../packet/main.c ../packet/reader.c)
seqpoint_enable(packet)
seqpoint_add_scan(evaluation-order)
