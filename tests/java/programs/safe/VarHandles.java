import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.BooleanSupplier;

/** The access modes of VarHandle, on fields that are not volatile, elements and buffers. */
public class VarHandles {
    static int data;
    static long phase;
    int state;
    boolean flag;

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
        var lookup = MethodHandles.lookup();
        var own = new VarHandles();
        VarHandle state = lookup.findVarHandle(VarHandles.class, "state", int.class);
        handOver(() -> state.setRelease(own, 1), () -> (int) state.getAcquire(own) == 1);
        handOver(() -> state.setVolatile(own, 2), () -> state.compareAndSet(own, 2, 3));
        handOver(() -> state.getAndBitwiseOr(own, 4), () -> (int) state.compareAndExchange(own, 7, 0) == 7);
        handOver(() -> {
            VarHandle.releaseFence();
            state.setOpaque(own, 8);
        }, () -> {
            boolean seen = (int) state.getOpaque(own) == 8;
            VarHandle.acquireFence();
            return seen;
        });
        VarHandle flag = lookup.findVarHandle(VarHandles.class, "flag", boolean.class);
        handOver(() -> flag.compareAndSet(own, false, true), () -> (boolean) flag.getVolatile(own));
        VarHandle phase = lookup.findStaticVarHandle(VarHandles.class, "phase", long.class);
        handOver(() -> phase.getAndAdd(1L), () -> (long) phase.getVolatile() == 1);

        String[] slots = new String[4];
        VarHandle slot = MethodHandles.arrayElementVarHandle(String[].class);
        handOver(() -> slot.setRelease(slots, 3, "set"), () -> slot.getAcquire(slots, 3) != null);
        ByteBuffer buffer = ByteBuffer.allocateDirect(16);
        VarHandle word = MethodHandles.byteBufferViewVarHandle(int[].class, ByteOrder.nativeOrder());
        handOver(() -> word.setVolatile(buffer, 8, 1), () -> (int) word.getVolatile(buffer, 8) == 1);
    }
}
