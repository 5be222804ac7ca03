# Builds seqpoint with Cargo for FetchContent and add_subdirectory(), or installs it with its CMake package.
cmake_minimum_required(VERSION 3.20)
project(Seqpoint LANGUAGES NONE)

if(NOT SEQPOINT_EXECUTABLE)
  include(cmake/SeqpointBuild.cmake)
endif()
include(cmake/Seqpoint.cmake)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  install(PROGRAMS "${SEQPOINT_EXECUTABLE}" DESTINATION bin)
  install(FILES cmake/Seqpoint.cmake cmake/SeqpointConfig.cmake cmake/SeqpointConfigVersion.cmake
          DESTINATION share/cmake/Seqpoint)
endif()
