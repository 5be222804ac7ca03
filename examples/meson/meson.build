# CC="seqpoint cc" meson setup build
# meson compile -C build       warnings while compiling
# seqpoint scan -p build       the whole program
project('packet', 'c')

executable('packet', '../packet/main.c', '../packet/reader.c')
