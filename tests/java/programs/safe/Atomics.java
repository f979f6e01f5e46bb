import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicIntegerArray;
import java.util.concurrent.atomic.AtomicIntegerFieldUpdater;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.concurrent.atomic.AtomicLongFieldUpdater;
import java.util.concurrent.atomic.AtomicMarkableReference;
import java.util.concurrent.atomic.AtomicReference;
import java.util.concurrent.atomic.AtomicReferenceArray;
import java.util.concurrent.atomic.AtomicReferenceFieldUpdater;
import java.util.concurrent.atomic.AtomicStampedReference;
import java.util.concurrent.atomic.DoubleAdder;
import java.util.concurrent.atomic.LongAccumulator;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.BooleanSupplier;

/** The classes of java.util.concurrent.atomic. */
public class Atomics {
    static int data;
    volatile int small;
    volatile long large;
    volatile String text;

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
        var flag = new AtomicBoolean();
        handOver(() -> flag.set(true), () -> flag.compareAndSet(true, false));
        var number = new AtomicInteger();
        handOver(number::incrementAndGet, () -> number.get() == 1);
        handOver(() -> number.lazySet(2), () -> number.getAcquire() == 2);
        var wide = new AtomicLong();
        handOver(() -> wide.updateAndGet(it -> it + 1), () -> wide.getAndAdd(0) == 1);
        var reference = new AtomicReference<String>();
        handOver(() -> reference.set("set"), () -> reference.getAndSet(null) != null);
        var numbers = new AtomicIntegerArray(4);
        handOver(() -> numbers.addAndGet(3, 1), () -> numbers.get(3) == 1);
        var wides = new AtomicLongArray(4);
        handOver(() -> wides.set(2, 1), () -> wides.get(2) == 1);
        var references = new AtomicReferenceArray<String>(4);
        handOver(() -> references.compareAndSet(1, null, "set"), () -> references.get(1) != null);
        var stamped = new AtomicStampedReference<>("same", 0);
        handOver(() -> stamped.set("same", 1), () -> stamped.getStamp() == 1);
        var marked = new AtomicMarkableReference<>("same", false);
        handOver(() -> marked.attemptMark("same", true), marked::isMarked);

        // An updater and a field access reach the same variable.
        var own = new Atomics();
        var small = AtomicIntegerFieldUpdater.newUpdater(Atomics.class, "small");
        handOver(() -> small.incrementAndGet(own), () -> own.small == 1);
        var large = AtomicLongFieldUpdater.newUpdater(Atomics.class, "large");
        handOver(() -> own.large = 1, () -> large.get(own) == 1);
        var text = AtomicReferenceFieldUpdater.newUpdater(Atomics.class, String.class, "text");
        handOver(() -> text.lazySet(own, "set"), () -> own.text != null);

        var sum = new LongAdder();
        var realSum = new DoubleAdder();
        var most = new LongAccumulator(Math::max, 0);
        Threads.Action count = () -> {
            for (int i = 0; i < 200; i++) {
                sum.increment();
                realSum.add(1);
                most.accumulate(sum.sum());
                while (!flag.compareAndSet(false, true)) {
                    Thread.yield();
                }
                data++;
                flag.set(false);
            }
        };
        Threads.together(count, count);
        Threads.check(sum.sum() == 400);
    }
}
