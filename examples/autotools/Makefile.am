bin_PROGRAMS = packet
packet_SOURCES = ../packet/main.c ../packet/reader.c
