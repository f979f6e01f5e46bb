import java.util.concurrent.locks.Condition;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.concurrent.locks.StampedLock;

/** ReentrantReadWriteLock and StampedLock. */
public class ReadWriteLocks {
    static int value;
    static boolean done;

    static void readAndWrite(ReadWriteLock lock) throws Exception {
        Threads.Action work = () -> {
            for (int i = 0; i < 20; i++) {
                lock.writeLock().lock();
                value++;
                lock.writeLock().unlock();
                lock.readLock().lock();
                Threads.check(value > 0);
                lock.readLock().unlock();
                if (lock.readLock().tryLock()) {
                    Threads.check(value > 0);
                    lock.readLock().unlock();
                }
            }
        };
        Threads.together(work, work, work);
    }

    public static void main(String[] args) throws Exception {
        var lock = new ReentrantReadWriteLock();
        readAndWrite(lock);
        Threads.Action downgrade = () -> {
            lock.writeLock().lock();
            value++;
            lock.readLock().lock();
            lock.writeLock().unlock();
            Threads.check(value > 0);
            lock.readLock().unlock();
        };
        Threads.together(downgrade, downgrade);

        Condition changed = lock.writeLock().newCondition();
        Turn waiting = new Turn();
        Threads.together(() -> {
            lock.writeLock().lock();
            waiting.pass();
            while (!done) {
                changed.await();
            }
            lock.writeLock().unlock();
            value++;
        }, () -> {
            waiting.await();
            value++;
            lock.writeLock().lock();
            done = true;
            changed.signal();
            lock.writeLock().unlock();
        });

        var stamped = new StampedLock();
        readAndWrite(stamped.asReadWriteLock());
        Threads.Action upgrade = () -> {
            long stamp = stamped.readLock();
            Threads.check(value > 0);
            long writing = stamped.tryConvertToWriteLock(stamp);
            if (writing == 0) {
                stamped.unlockRead(stamp);
                writing = stamped.writeLock();
            }
            value++;
            stamped.unlock(writing);
        };
        Threads.together(upgrade, upgrade, upgrade);
    }
}
