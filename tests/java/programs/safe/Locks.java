import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReentrantLock;

/** Every way to take a ReentrantLock, and its conditions. */
public class Locks {
    static int count;
    static Box slot;

    static void count(Lock lock) throws InterruptedException {
        lock.lock();
        lock.lockInterruptibly();
        count++;
        lock.unlock();
        count++;
        lock.unlock();
        while (!lock.tryLock()) {
            Thread.yield();
        }
        count++;
        lock.unlock();
        Threads.check(lock.tryLock(10, TimeUnit.MINUTES));
        count++;
        lock.unlock();
    }

    static void handOver(Lock lock, Condition filled, Threads.Action await) throws Exception {
        Turn waiting = new Turn();
        Threads.together(() -> {
            lock.lock();
            lock.lock();
            waiting.pass();
            while (slot == null) {
                await.run();
            }
            Box box = slot;
            slot = null;
            lock.unlock();
            lock.unlock();
            box.value++;
        }, () -> {
            Box box = Box.filled();
            waiting.await();
            lock.lock();
            slot = box;
            filled.signalAll();
            lock.unlock();
        });
    }

    public static void main(String[] args) throws Exception {
        for (Lock lock : new Lock[] {new ReentrantLock(), new ReentrantLock(true)}) {
            Threads.Action work = () -> {
                for (int i = 0; i < 20; i++) {
                    count(lock);
                }
            };
            Threads.together(work, work, work);
            Condition filled = lock.newCondition();
            handOver(lock, filled, filled::await);
            handOver(lock, filled, filled::awaitUninterruptibly);
            handOver(lock, filled, () -> filled.awaitNanos(100_000));
            handOver(lock, filled, () -> filled.await(1, TimeUnit.SECONDS));
        }
        Threads.check(count == 480);
    }
}
