# make CC="seqpoint cc"                    warnings while compiling
# make CC="seqpoint cc --embed" analyse    the whole program, from the facts in the executable
VPATH = ../packet
CFLAGS = -O2

packet: main.o reader.o
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

main.o reader.o: reader.h

analyse: packet
	seqpoint link packet

clean:
	$(RM) packet main.o reader.o

.PHONY: analyse clean
