import java.lang.reflect.Field;
import java.util.function.BooleanSupplier;
import sun.misc.Unsafe;

/** sun.misc.Unsafe on fields, statics, elements and memory outside the heap. */
public class UnsafeAccess {
    static int data;
    static volatile int phase;
    volatile long state;

    static void handOver(Runnable publish, BooleanSupplier seen) throws Exception {
        Threads.together(() -> {
            data++;
            publish.run();
        }, () -> {
            Threads.until(seen);
            data++;
        });
    }

    public static void main(String[] args) throws Exception {
        Field instance = Unsafe.class.getDeclaredField("theUnsafe");
        instance.setAccessible(true);
        Unsafe unsafe = (Unsafe) instance.get(null);

        var own = new UnsafeAccess();
        long state = unsafe.objectFieldOffset(UnsafeAccess.class.getDeclaredField("state"));
        handOver(() -> unsafe.compareAndSwapLong(own, state, 0, 1), () -> own.state == 1);
        handOver(() -> own.state = 2, () -> unsafe.getLongVolatile(own, state) == 2);
        handOver(() -> unsafe.putOrderedLong(own, state, 3), () -> unsafe.getAndAddLong(own, state, 0) == 3);

        Field field = UnsafeAccess.class.getDeclaredField("phase");
        Object statics = unsafe.staticFieldBase(field);
        long offset = unsafe.staticFieldOffset(field);
        handOver(() -> unsafe.getAndSetInt(statics, offset, 1), () -> phase == 1);

        Object[] slots = new Object[4];
        long last = Unsafe.ARRAY_OBJECT_BASE_OFFSET + 3L * Unsafe.ARRAY_OBJECT_INDEX_SCALE;
        handOver(() -> unsafe.putOrderedObject(slots, last, own), () -> unsafe.getObjectVolatile(slots, last) != null);

        long address = unsafe.allocateMemory(8);
        unsafe.putInt(address, 0);
        handOver(() -> unsafe.putIntVolatile(null, address, 1), () -> unsafe.getIntVolatile(null, address) == 1);
        unsafe.freeMemory(address);
    }
}
