import java.lang.invoke.MethodHandles;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.concurrent.locks.AbstractQueuedSynchronizer;
import java.util.concurrent.locks.ReentrantLock;
import java.util.concurrent.locks.StampedLock;

/** Locks that the program builds itself, and unusual ways to use the JDK's. */
public class OwnSynchronizers {
    static int data;
    static boolean ready;
    volatile int flag;

    static final class Mutex extends AbstractQueuedSynchronizer {
        private static final long serialVersionUID = 1;

        final ConditionObject changed = new ConditionObject();

        @Override
        protected boolean tryAcquire(int unused) {
            return compareAndSetState(0, 1);
        }

        @Override
        protected boolean tryRelease(int unused) {
            setState(0);
            return true;
        }

        @Override
        protected boolean isHeldExclusively() {
            return getState() == 1;
        }
    }

    static void handOver(Threads.Action publish, Threads.Action await) throws Exception {
        ready = false;
        Threads.together(() -> {
            await.run();
            data++;
        }, () -> {
            Thread.sleep(20);
            data++;
            publish.run();
        });
    }

    public static void main(String[] args) throws Exception {
        var mutex = new Mutex();
        handOver(() -> {
            mutex.acquire(1);
            ready = true;
            mutex.changed.signal();
            mutex.release(1);
        }, () -> {
            mutex.acquire(1);
            while (!ready) {
                mutex.changed.await();
            }
            mutex.release(1);
        });

        var taken = new AtomicBoolean();
        Threads.Action spin = () -> {
            for (int i = 0; i < 100; i++) {
                while (taken.getAndSet(true)) {
                    Thread.yield();
                }
                data++;
                taken.lazySet(false);
            }
        };
        Threads.together(spin, spin, spin);

        var stamped = new StampedLock();
        Threads.Action guess = () -> {
            long stamp = stamped.tryOptimisticRead();
            int seen = data;
            if (!stamped.validate(stamp)) {
                stamp = stamped.readLock();
                seen = data;
                stamped.unlockRead(stamp);
            }
            stamp = stamped.writeLock();
            data = seen + 1;
            stamped.unlockWrite(stamp);
        };
        Threads.together(guess, guess, guess);

        var lock = new ReentrantLock();
        handOver(lock::lock, () -> Threads.until(lock::isLocked));

        Object monitor = new Object();
        Threads.Action wait = monitor::wait;
        Runnable notify = monitor::notify;
        handOver(() -> {
            synchronized (monitor) {
                ready = true;
                notify.run();
            }
        }, () -> {
            synchronized (monitor) {
                while (!ready) {
                    wait.run();
                }
            }
        });

        var own = new OwnSynchronizers();
        var field = OwnSynchronizers.class.getDeclaredField("flag");
        handOver(() -> field.setInt(own, 1), () -> Threads.until(() -> own.flag == 1));
        var setter = MethodHandles.lookup().unreflectSetter(field);
        handOver(() -> {
            try {
                setter.invokeExact(own, 2);
            } catch (Throwable failure) {
                throw new AssertionError(failure);
            }
        }, () -> Threads.until(() -> own.flag == 2));
    }
}
