package java.lang;

import java.lang.reflect.Array;
import jdk.internal.misc.Unsafe;
import jdk.internal.vm.annotation.DontInline;
import jdk.internal.vm.annotation.ForceInline;
import jdk.internal.vm.annotation.Stable;

/**
 * The log of one thread, and the hooks that rewritten methods call. The agent compiles this file
 * itself, so it keeps to the Java that compiler/ knows. The constants are those of hooks.rs.
 *
 * <p>A rewritten method keeps two variables: its thread's log, and its entry. An entry holds the
 * depth of the call and the site that made it. It is negative in quiet code, which logs nothing.
 */
public final class Racelens {
    @Stable static boolean on;
    @Stable static Unsafe unsafe;
    /** The addresses of the header and of the tables. */
    @Stable static long header;
    @Stable static long tables;
    /** Where an object's first word has its identity hash. */
    @Stable static int hashShift;
    /** It is 0. As a constant, it would let the JIT remove objects whose first word is written. */
    static long markOffset;
    /** The log of all threads until the JVM is ready. */
    static Racelens idle;
    /** The streams that the JVM started with. */
    static Object out;
    static Object err;

    /** The entry of the method that is called next. */
    long call;
    /** Whether the thread is always quiet. */
    boolean mute;
    /** The agent's half of the log, and the part of the buffer that is free. */
    long handle;
    long at;
    long end;
    int stamp;
    int nextId;
    /** How many class initialisers the thread is in. */
    int initialisers;
    /** The last two monitors that were taken. While it is held, an object may hide its hash. */
    Object inner;
    int innerId;
    Object outer;
    int outerId;
    /** The access between its two hooks. */
    int target;
    int index;
    int count;
    int cell;
    /** The site of the last `invokedynamic` that was linked. */
    int linking;

    // The agent's side.

    /** Links the others. Looking one up by its name runs Java code, which a hook must not do. */
    static native void link();

    /** Gives the handle of a new log, or 0 for a thread that only carries others. */
    static native long open(Thread thread, int id);

    /** Empties the buffer. Gives the address of the next one, which starts with its size. */
    static native long flush(long handle, long at);

    static native void close(long handle, long at);

    static native boolean isVirtual(Thread thread);

    static native void name(Thread thread, int id);

    static native int newIds();

    /** Fills the site's row in the table of sites. */
    static native void resolve(Object holder, int site);

    /** Gives the class's row for the table of classes. */
    static native long describe(Class type, int id, Unsafe unsafe);

    /** Gives a number that both ends of a file, a pipe or a socket agree on, or 0. */
    static native int channel(Object descriptor);

    static native byte[] rewrite(Object loader, byte[] hiddenClass, int origin);

    static native void nap(int naps);

    /** False if this JVM does not keep identity hashes in the first word of an object. */
    static boolean start(long headerAddress, long tablesAddress) {
        link();
        unsafe = Unsafe.getUnsafe();
        header = headerAddress;
        tables = tablesAddress;
        out = System.out;
        err = System.err;
        Object probe = new Racelens();
        int hash = System.identityHashCode(probe);
        long mark = unsafe.getLong(probe, markOffset);
        int shift = 3;
        while (shift <= 33 && ((int) (mark >>> shift) & ID_MASK) != hash) {
            shift = shift + 1;
        }
        if (shift > 33) {
            return false;
        }
        hashShift = shift;
        on = true;
        current();
        return true;
    }

    // Logs and calls.

    @ForceInline
    public static Racelens current() {
        if (on) {
            Racelens log = Thread.currentThread().racelens;
            if (log != null) {
                return log;
            }
        }
        return attach();
    }

    @DontInline
    static Racelens attach() {
        if (!on && idle != null) {
            return idle;
        }
        Racelens log = new Racelens();
        if (on) {
            Thread thread = Thread.currentThread();
            log.handle = open(thread, idOf(System.identityHashCode(thread)));
            thread.racelens = log;
        } else {
            idle = log;
        }
        if (log.handle == 0) {
            log.mute = true;
            log.call = QUIET;
        } else {
            log.tick();
            // What it does before and after its task is its carrier's work.
            if (isVirtual(Thread.currentThread())) {
                log.call = QUIET;
            }
        }
        return log;
    }

    /** Gives the method's entry. It relies on the initialisation of the class `used`, unless that is 0. */
    @DontInline
    public static long enter(Racelens log, int used) {
        long entry = log.call;
        if (entry >= 0) {
            log.catchUp();
            log.put(entry, (int) entry | ENTER, used, 0);
        }
        return entry;
    }

    @DontInline
    public static long enterQuiet(boolean isQuiet, Racelens log) {
        long entry = enter(log, 0);
        if (entry >= 0 && isQuiet) {
            log.call = entry | QUIET;
            return entry | QUIET | FLIPPED;
        }
        return entry;
    }

    /** For a method that is recorded even if quiet code calls it. */
    @DontInline
    public static long enterLoud(Racelens log, int used) {
        if (log.call >= 0 || log.mute) {
            return enter(log, used);
        }
        log.call = (log.call & DEPTH) + ONE_DEEPER;
        return enter(log, used) | FLIPPED;
    }

    @ForceInline
    public static void call(Racelens log, long entry, int site) {
        if (entry >= 0) {
            log.call = (entry & DEPTH) + ONE_DEEPER + site;
        }
    }

    @ForceInline
    public static void callQuietly(Racelens log, long entry) {
        log.call = entry & DEPTH | QUIET;
    }

    @ForceInline
    public static void leave(Racelens log, long entry) {
        log.call = entry;
    }

    /** Undoes enterQuiet or enterLoud. */
    public static void leaveFlipped(Racelens log, long entry) {
        if ((entry & FLIPPED) == 0) {
            log.call = entry;
        } else {
            log.call = entry ^ (QUIET | FLIPPED);
        }
    }

    /** Whether the method or its caller is recorded. A lock is quiet inside, but its use counts. */
    @ForceInline
    static boolean counts(long entry) {
        return entry >= 0 || (entry & FLIPPED) != 0;
    }

    @ForceInline
    void put(long entry, int site, int object, int element) {
        if (at >= end) {
            makeRoom();
        }
        append(entry, site, object, element);
    }

    /** Keeps the two events in one buffer, which has room for one more after its end. */
    @ForceInline
    void putRange(long entry, int site, int object, int first, int length) {
        if (at >= end) {
            makeRoom();
        }
        if (length != 1) {
            append(0, COUNT, length, 0);
        }
        append(entry, site, object, first);
    }

    @ForceInline
    void append(long entry, int site, int object, int element) {
        long place = at;
        unsafe.putLong(null, place + 8, (long) element << 32 | object & LOW_HALF);
        unsafe.putLong(null, place, entry & DEPTH | site);
        at = place + EVENT_BYTES;
    }

    @DontInline
    void makeRoom() {
        long buffer = flush(handle, at);
        at = buffer + BUFFER_HEAD;
        end = buffer + unsafe.getInt(null, buffer) - EVENT_BYTES;
    }

    // Identity.

    /** Ids are consecutive, but programs spread their work by hashes, so those must look random. */
    @ForceInline
    static long hashOf(int id) {
        int product = id * SCRAMBLE & ID_MASK;
        return product ^ product >>> 16;
    }

    @ForceInline
    static int idOf(int hash) {
        return (hash ^ hash >>> 16) * UNSCRAMBLE & ID_MASK;
    }

    @ForceInline
    int id(Object object) {
        long mark = unsafe.getLong(object, 0);
        int hash = (int) (mark >>> hashShift) & ID_MASK;
        if ((mark & LOCK_BITS) == UNLOCKED && hash != 0) {
            return idOf(hash);
        }
        return findId(object);
    }

    @DontInline
    int findId(Object object) {
        if (object == inner) {
            return innerId;
        }
        if (object == outer) {
            return outerId;
        }
        long mark = unsafe.getLong(object, markOffset);
        // An initialiser's own ids are only for what it has made.
        if (lacksHash(mark) && initialisers == 0) {
            int id = newId();
            if (unsafe.compareAndSetLong(object, markOffset, mark, mark | hashOf(id) << hashShift)) {
                return id;
            }
        }
        return idOf(System.identityHashCode(object));
    }

    @ForceInline
    static boolean lacksHash(long mark) {
        return (mark & (LOCK_BITS | (long) ID_MASK << hashShift)) == UNLOCKED;
    }

    @ForceInline
    int newId() {
        if ((nextId & ID_BATCH - 1) == 0) {
            nextId = newIds();
            put(0, IDS, nextId, 0);
        }
        nextId = nextId + 1;
        return nextId - 1;
    }

    /** Gives a new object its id before the JVM can give it a random one, which another may have too. */
    @DontInline
    public static void born(Object object, Racelens log) {
        if (!log.mute) {
            long hash = hashOf(log.newId());
            long mark = unsafe.getLong(object, markOffset);
            if (lacksHash(mark)) {
                unsafe.putLong(object, markOffset, mark | hash << hashShift);
            }
        }
    }

    /** Elsewhere an array gets its id at its first use. */
    @ForceInline
    public static void bornArray(Object array, Racelens log) {
        if (log.initialisers != 0) {
            born(array, log);
        }
    }

    long describe(Class type) {
        int id = id(type);
        long place = tables + CLASS_TABLE + ((id & CLASSES - 1) << 3);
        long row = unsafe.getLong(null, place);
        if ((int) row != id) {
            long saved = call;
            call = QUIET;
            row = describe(type, id, unsafe);
            call = saved;
            unsafe.putLong(null, place, row);
        }
        return row;
    }

    /** Logs the object's class, and gives that class's row. */
    long classify(Object object, int id) {
        if (object instanceof Class) {
            put(0, CLASS, id, id);
            return describe((Class) object) & ~IS_ARRAY;
        }
        long row = describe(object.getClass());
        put(0, CLASS, id, (int) row);
        return row;
    }

    // Order. A thread takes a new stamp when it must come after a stretch with a later one.

    @DontInline
    void tick() {
        stamp = unsafe.getAndAddInt(null, header + CLOCK, 1) + 1;
        put(0, STAMP, stamp, unsafe.getInt(null, header + FLOOR));
    }

    @ForceInline
    void catchUp() {
        if (unsafe.getInt(null, header + FLOOR) > stamp) {
            tick();
        }
    }

    /** Puts what other threads do from now on after this stretch. */
    void raiseFloor() {
        int floor = unsafe.getIntVolatile(null, header + FLOOR);
        while (floor < stamp && !unsafe.compareAndSetInt(null, header + FLOOR, floor, stamp)) {
            floor = unsafe.getIntVolatile(null, header + FLOOR);
        }
    }

    /** A cell holds the stamps of the last write and the last read of all memory that has its number. */
    @ForceInline
    static int cellOf(int id, int element) {
        return id + (element >>> 6) * 40503 & CELLS - 1;
    }

    /** Comes after the read, and writes() before the write, so that no write is seen unnoticed. */
    @ForceInline
    void reads(int number) {
        long place = tables + ((long) number << 3);
        if (unsafe.getInt(null, place) > stamp) {
            tick();
        }
        if (unsafe.getInt(null, place + 4) < stamp) {
            unsafe.putInt(null, place + 4, stamp);
        }
    }

    @ForceInline
    void writes(int number) {
        long place = tables + ((long) number << 3);
        int written = unsafe.getInt(null, place);
        if (written > stamp || unsafe.getInt(null, place + 4) > stamp) {
            tick();
        }
        if (written != stamp) {
            unsafe.putInt(null, place, stamp);
        }
    }

    /** A stripe is a spin lock and a cell that only its holder changes. */
    @ForceInline
    long stripe() {
        return tables + STRIPE_TABLE + ((cell & STRIPES - 1) << 6);
    }

    /** Begins an atomic access. Nothing may throw or block until unlock(). */
    void lock(boolean mayWrite) {
        if (at >= end - 4 * EVENT_BYTES) {
            makeRoom();
        }
        catchUp();
        long stripe = stripe();
        int tries = 0;
        // A holder that takes this long has left by a StackOverflowError.
        while (!unsafe.compareAndSetInt(null, stripe, 0, 1) && tries < PATIENCE) {
            tries = tries + 1;
            if (tries > SPINS) {
                nap(tries - SPINS);
            }
        }
        if (unsafe.getInt(null, stripe + 4) > stamp || mayWrite && unsafe.getInt(null, stripe + 8) > stamp) {
            tick();
        }
        if (mayWrite) {
            writes(cell);
        }
    }

    void unlock(boolean hasWritten, long entry, int site) {
        long stripe = stripe();
        if (hasWritten) {
            writes(cell);
            unsafe.putInt(null, stripe + 4, stamp);
        } else {
            reads(cell);
            if (unsafe.getInt(null, stripe + 8) < stamp) {
                unsafe.putInt(null, stripe + 8, stamp);
            }
        }
        putRange(entry, site, target, index, count);
        unsafe.putIntRelease(null, stripe, 0);
    }

    // Fields and elements.

    @DontInline
    public static void read(Object object, int element, Racelens log, long entry, int site) {
        if (entry >= 0) {
            int id = log.id(object);
            log.reads(cellOf(id, element));
            log.put(entry, site, id, element);
        }
    }

    @DontInline
    public static void write(Object object, int element, Racelens log, long entry, int site) {
        if (entry >= 0 && object != null) {
            int id = log.id(object);
            log.writes(cellOf(id, element));
            log.put(entry, site, id, element);
        }
    }

    /** A store that throws has not happened, so it is logged afterwards. */
    @DontInline
    public static void beforeStore(Object array, int element, Racelens log, long entry) {
        if (entry >= 0 && array != null) {
            log.target = log.id(array);
            log.index = element;
            log.writes(cellOf(log.target, element));
        }
    }

    @DontInline
    public static void afterStore(Racelens log, long entry, int site) {
        if (entry >= 0) {
            log.put(entry, site, log.target, log.index);
        }
    }

    /** The row of a site whose field may be volatile: its op, a static's holder, and the class to use. */
    @ForceInline
    static long row(int site) {
        return tables + SITE_TABLE + ((long) (site >>> OP_BITS) << 4);
    }

    @ForceInline
    static int opOf(Object holder, int site) {
        if (unsafe.getInt(null, row(site)) == 0) {
            resolve(holder, site);
        }
        return unsafe.getIntVolatile(null, row(site));
    }

    @DontInline
    public static void beforeField(Object object, Racelens log, long entry, int site) {
        if (entry >= 0 && object != null) {
            int op = opOf(object, site);
            if (op != SKIP) {
                log.begin(op, log.id(object), entry, site);
            }
        }
    }

    @DontInline
    public static void beforeStatic(Object type, Racelens log, long entry, int site) {
        if (entry >= 0) {
            int op = opOf(type, site);
            int used = unsafe.getInt(null, row(site) + 8);
            if (used != 0) {
                use(used, log, entry);
            }
            if (op != SKIP) {
                log.begin(op, unsafe.getInt(null, row(site) + 4), entry, site);
            }
        }
    }

    @ForceInline
    void begin(int op, int id, long entry, int site) {
        target = id;
        if (op == WRITE) {
            writes(cellOf(id, 0));
            put(entry, site, id, 0);
        } else if (op != READ) {
            index = 0;
            count = 1;
            cell = cellOf(id, 0);
            lock(op == VOLATILE_WRITE);
        }
    }

    @DontInline
    public static void afterField(Racelens log, long entry, int site) {
        if (entry >= 0) {
            int op = unsafe.getInt(null, row(site));
            if (op == READ) {
                log.reads(cellOf(log.target, 0));
                log.put(entry, site, log.target, 0);
            } else if (op == VOLATILE_READ || op == VOLATILE_WRITE) {
                log.unlock(op == VOLATILE_WRITE, entry, site & ~OP_MASK | op);
            }
        }
    }

    @DontInline
    public static void range(Object array, int first, int length, Racelens log, long entry, int site) {
        if (entry >= 0 && length > 0) {
            log.touch(log.id(array), first, length, entry, site);
        }
    }

    public static void wholeArray(Object array, Racelens log, long entry, int site) {
        range(array, 0, Array.getLength(array), log, entry, site);
    }

    public static void clonedArray(Object array, Racelens log, long entry, int site) {
        bornArray(array, log);
        wholeArray(array, log, entry, site);
    }

    public static void copied(Object array, int first, int from, int to, Racelens log, long entry, int site) {
        range(array, first, to - from, log, entry, site);
    }

    public static void filled(int length, Object array, int first, Racelens log, long entry, int site) {
        range(array, first, length, log, entry, site);
    }

    void touch(int id, int first, int length, long entry, int site) {
        int op = site & OP_MASK;
        long element = first & ~63;
        while (element < (long) first + length) {
            if (op == LOAD || op == RAW_READ) {
                reads(cellOf(id, (int) element));
            } else {
                writes(cellOf(id, (int) element));
            }
            element = element + 64;
        }
        putRange(entry, site, id, first, length);
    }

    // Unsafe, and with it VarHandle and reflection.

    /** Sets the fields for an access to so many bytes. True unless it is to a field. */
    boolean locate(Object object, long offset, long size) {
        if (object == null) {
            target = (int) (offset >>> 30) + 1;
            index = (int) offset & GIB - 1;
            count = GIB - index;
            if (size < count) {
                count = (int) size;
            }
        } else {
            target = id(object);
            long row = classify(object, target);
            if (object instanceof Class) {
                catchUp();
                put(0, USE, (int) (row >>> 32) & NUMBER_MASK, 0);
            }
            if ((row & IS_ARRAY) == 0) {
                index = (int) offset;
                count = 1;
                cell = cellOf(target, 0);
                catchUp();
                return false;
            }
            int shift = (int) (row >>> SCALE_SHIFT) & 3;
            index = (int) (offset - (row >>> BASE_SHIFT & 63) >>> shift);
            count = (int) (size - 1 >>> shift) + 1;
        }
        cell = cellOf(target, index);
        return true;
    }

    @DontInline
    public static void raw(Object object, long offset, long size, Racelens log, long entry, int site) {
        if (entry < 0 || size <= 0) {
            return;
        }
        if (log.locate(object, offset, size)) {
            log.touch(log.target, log.index, log.count, entry, site);
            return;
        }
        if ((site & OP_MASK) == RAW_READ) {
            log.reads(log.cell);
        } else {
            log.writes(log.cell);
        }
        log.put(entry, site, log.target, log.index);
    }

    @DontInline
    public static void beforeAtomic(Object object, long offset, long size, Racelens log, long entry, int site) {
        if (entry >= 0) {
            log.locate(object, offset, size);
            log.lock((site & OP_MASK) != RAW_READ);
        }
    }

    @DontInline
    public static void afterAtomic(boolean hasWritten, Racelens log, long entry, int site) {
        if (entry >= 0) {
            if (!hasWritten) {
                site = site & ~OP_MASK | RAW_READ;
            }
            log.unlock(hasWritten, entry, site);
        }
    }

    public static boolean sameInt(int one, int other) {
        return one == other;
    }

    public static boolean sameLong(long one, long other) {
        return one == other;
    }

    public static boolean sameObject(Object one, Object other) {
        return one == other;
    }

    // Classes.

    @DontInline
    public static void use(int type, Racelens log, long entry) {
        if (entry >= 0) {
            log.catchUp();
            log.put(0, USE, type, 0);
        }
    }

    public static void useClass(Object type, Racelens log, long entry, int site) {
        if (entry >= 0 && type != null) {
            use((int) (log.describe((Class) type) >>> 32) & NUMBER_MASK, log, entry);
        }
    }

    /** An initialiser gets batches of ids to itself, which shows what it has made. */
    public static void initialising(int type, Racelens log, long entry) {
        if (entry >= 0) {
            log.put(0, INITIALISER, type, 0);
            log.initialisers = log.initialisers + 1;
            log.nextId = 0;
        }
    }

    public static void initialised(int type, Racelens log, long entry, int site) {
        if (entry >= 0) {
            log.initialisers = log.initialisers - 1;
            log.nextId = 0;
            log.tick();
            log.put(entry, site, type, 0);
            log.raiseFloor();
        }
    }

    /** The JVM shows no hidden class to agents. */
    public static byte[] define(Object loader, byte[] bytes, int flags) {
        if (!on || (flags & HIDDEN_CLASS) == 0) {
            return bytes;
        }
        return rewrite(loader, bytes, current().linking);
    }

    /** The entry holds the site of the instruction that is being linked. */
    public static void links(Racelens log, long entry, int site) {
        log.linking = 0;
        if (counts(entry)) {
            log.linking = (int) entry >>> OP_BITS;
        }
    }

    // Actions. One that may follow another thread takes a new stamp.

    @DontInline
    public static void mark(Object object, Racelens log, long entry, int site) {
        if (counts(entry)) {
            log.put(entry, site, log.id(object), 0);
        }
    }

    public static void note(Racelens log, long entry, int site) {
        if (counts(entry)) {
            log.put(entry, site, 0, 0);
        }
    }

    @DontInline
    public static void follow(Object object, Racelens log, long entry, int site) {
        if (counts(entry)) {
            log.tick();
            log.put(entry, site, log.id(object), 0);
        }
    }

    public static void followIf(boolean isSo, Object object, Racelens log, long entry, int site) {
        if (isSo) {
            follow(object, log, entry, site);
        }
    }

    /** Even in quiet code, and in a method that began before the JVM was ready. */
    public static void always(Object object, Racelens unused, long entry, int site) {
        Racelens log = current();
        if (!log.mute) {
            follow(object, log, entry & DEPTH, site);
        }
    }

    /** An exception tells the thread of its interrupt, even in quiet code. */
    public static void noticed(Racelens log, long entry, int site) {
        if (on) {
            always(Thread.currentThread(), log, entry, site);
        }
    }

    public static void noticedIf(boolean isSo, Racelens log, long entry, int site) {
        if (isSo && counts(entry)) {
            follow(Thread.currentThread(), log, entry, site);
        }
    }

    public static void followAll(Racelens log, long entry, int site) {
        if (counts(entry)) {
            log.tick();
            log.put(entry, site, 0, 0);
            log.raiseFloor();
        }
    }

    public static void cloned(Object object, Racelens log, long entry, int site) {
        if (entry >= 0) {
            int id = log.id(object);
            log.classify(object, id);
            log.reads(cellOf(id, 0));
            log.put(entry, site, id, 0);
        }
    }

    public static void afterCollection(Racelens unused, long entry, int site) {
        if (on) {
            followAll(current(), 0, site);
        }
    }

    public static void inspected(Object lock, Racelens log, long entry, int site) {
        if (counts(entry)) {
            follow(lock, log, entry, site);
            log.raiseFloor();
        }
    }

    @DontInline
    public static void want(Object lock, Racelens log, long entry, int site) {
        if (counts(entry)) {
            int id = log.id(lock);
            log.classify(lock, id);
            log.put(entry, site, id, 0);
        }
    }

    public static void tried(boolean hasLock, Object lock, Racelens log, long entry, int site) {
        if (counts(entry)) {
            int id = log.id(lock);
            log.classify(lock, id);
            log.tick();
            int outcome = 0;
            if (hasLock) {
                outcome = 1;
            }
            log.put(entry, site, id, outcome);
        }
    }

    /** A ticket is what StampedLock calls a stamp. */
    static int claimOf(long ticket) {
        if (((int) ticket & WRITER_BIT) != 0) {
            return WRITE_CLAIM;
        }
        if (((int) ticket & READER_BITS) != 0) {
            return READ_CLAIM;
        }
        if (ticket != 0) {
            return GUESS;
        }
        return NO_CLAIM;
    }

    public static void claimed(long ticket, Object lock, Racelens log, long entry, int site) {
        converted(ticket, 0, lock, log, entry, site);
    }

    @DontInline
    public static void converted(long ticket, long old, Object lock, Racelens log, long entry, int site) {
        if (counts(entry)) {
            int from = claimOf(old);
            int to = claimOf(ticket);
            // A thread that lets others in must stay ahead of them.
            if (to == NO_CLAIM || to >= from) {
                log.tick();
            }
            int writers = (int) ticket & ~(WRITER_BIT | READER_BITS);
            log.put(entry, site, log.id(lock), writers | from << CLAIM_BITS | to);
        }
    }

    public static void validated(boolean isValid, long ticket, Object lock, Racelens log, long entry, int site) {
        long kept = 0;
        if (isValid) {
            kept = ticket;
        }
        converted(kept, ticket, lock, log, entry, site);
    }

    public static void gaveUp(boolean isSo, int claim, Object lock, Racelens log, long entry, int site) {
        if (isSo && counts(entry)) {
            log.put(entry, site, log.id(lock), claim << CLAIM_BITS | NO_CLAIM);
        }
    }

    @DontInline
    public static void wantMonitor(Object monitor, Racelens log, long entry, int site) {
        if (entry >= 0 && monitor != null) {
            int id = log.id(monitor);
            log.outer = log.inner;
            log.outerId = log.innerId;
            log.inner = monitor;
            log.innerId = id;
            log.classify(monitor, id);
            log.put(entry, site, id, 0);
        }
    }

    @DontInline
    public static void haveMonitor(Racelens log, long entry, int site) {
        if (entry >= 0) {
            log.tick();
            log.put(entry, site, log.innerId, 0);
        }
    }

    @DontInline
    public static void leftMonitor(Object monitor, Racelens log, long entry, int site) {
        if (entry >= 0) {
            log.put(entry, site, log.id(monitor), 0);
            log.inner = log.outer;
            log.innerId = log.outerId;
            log.outer = null;
        }
    }

    /** The agent calls this when a synchronized method has to wait, and so cannot log that itself. */
    static boolean blocked(Object monitor, int site) {
        Racelens log = current();
        want(monitor, log, enter(log, 0), site);
        return true;
    }

    public static void waiting(Object lock, Object condition, Racelens log, long entry, int site) {
        if (counts(entry) && lock != null) {
            log.put(entry, site, log.id(lock), log.id(condition));
        }
    }

    /** Whether a synchronizer belongs to a ReentrantLock or a ReentrantReadWriteLock. */
    public static boolean isLock(Object synchronizer) {
        Racelens log = current();
        return log.call >= 0 && (log.describe(synchronizer.getClass()) & IS_LOCK) != 0;
    }

    public static boolean isConsole(Object stream) {
        return stream == out || stream == err;
    }

    public static void joined(Object thread, Racelens log, long entry, int site) {
        followIf(counts(entry) && !((Thread) thread).isAlive(), thread, log, entry, site);
    }

    /** A thread that is not alive is logged as `TERMINATED`, and any other as `RUNNABLE`. */
    public static void sawAlive(boolean isAlive, Object thread, Racelens log, long entry, int site) {
        int ordinal = TERMINATED;
        if (isAlive) {
            ordinal = RUNNABLE;
        }
        saw(ordinal, thread, log, entry, site);
    }

    public static void sawState(Object state, Object thread, Racelens log, long entry, int site) {
        saw(((Enum) state).ordinal(), thread, log, entry, site);
    }

    static void saw(int ordinal, Object thread, Racelens log, long entry, int site) {
        if (counts(entry)) {
            log.tick();
            log.put(entry, site, log.id(thread), ordinal);
        }
    }

    public static void renamed(Object thread, Racelens log, long entry, int site) {
        if (on) {
            name((Thread) thread, idOf(System.identityHashCode(thread)));
        }
    }

    public static void ended(Object thread, Racelens log, long entry, int site) {
        Racelens last = ((Thread) thread).racelens;
        if (last != null && last.handle != 0) {
            close(last.handle, last.at);
            last.handle = 0;
            last.end = 0;
        }
    }

    public static void transfer(Object descriptor, Racelens log, long entry, int site) {
        if (entry >= 0 && descriptor != null) {
            int channel = channel(descriptor);
            if (channel != 0) {
                log.tick();
                log.put(entry, site, channel, 0);
            }
        }
    }
}
