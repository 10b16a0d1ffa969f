cmake_minimum_required(VERSION 3.18)
project(gpusa LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
# No multiply-add is fused unless the source says so, so that a run repeats bit for bit on any processor.
# The kernels carve typed arrays out of one buffer, hence no strict aliasing.
add_compile_options(-ffp-contract=off -fno-strict-aliasing -fno-math-errno -fno-trapping-math)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(nanobind CONFIG REQUIRED)

include_directories(gpusa/native kernels)
file(GLOB_RECURSE HOST_SOURCES CONFIGURE_DEPENDS gpusa/native/*.cpp)
nanobind_add_module(_native NOMINSIZE NOSTRIP ${HOST_SOURCES} kernels/cpu/build.cpp)

find_package(Threads REQUIRED)
target_link_libraries(_native PRIVATE Threads::Threads)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_library(avx2_build OBJECT kernels/cpu/build.cpp)
  target_compile_definitions(avx2_build PRIVATE GPUSA_AVX2_BUILD)
  target_compile_options(avx2_build PRIVATE -mavx2 -mfma -mbmi -mbmi2 -mpopcnt)
  add_library(avx512_build OBJECT kernels/cpu/wide_build.cpp)
  target_compile_options(avx512_build PRIVATE -march=x86-64-v4)
  target_link_libraries(_native PRIVATE avx2_build avx512_build)
  target_compile_definitions(_native PRIVATE GPUSA_HAS_VECTOR_BUILDS)
endif()

install(TARGETS _native LIBRARY DESTINATION gpusa)
install(DIRECTORY kernels DESTINATION gpusa PATTERN cpu EXCLUDE)
